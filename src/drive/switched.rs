//! A static coupling that is switched on for each pulse.

use super::interface::{Drive, Properties};
use crate::block::beam::Beam;
use crate::block::controls::Designs;
use crate::block::events::EventList;
use crate::block::hardware::Hardware;
use crate::block::player::{IsingBlock, Played, Player};
use crate::block::stored::Growth;
use crate::device::Device;
use crate::support::error::Result;

pub(super) struct Switched;

impl Drive for Switched {
    fn properties(&self) -> Properties {
        Properties { growth: Growth::Longer, ..Properties::USUAL }
    }

    fn beam<'a>(&self, hardware: Hardware<'a>, _: &Designs) -> Result<Beam<'a>> {
        Beam::of_static_coupling(hardware)
    }

    fn play(&self, block: &IsingBlock<'_>, list: &mut EventList<'_>) -> Result<Played> {
        let mut player = Player::new(block, list);
        // The angle is proportional to the time, so an echo can split a pulse at any point.
        player.play_sequence(false, |player, index, lead| match lead.abs() == 1.0 {
            true => player.play_whole(index),
            false => player.play_split(index, (1.0 + lead) / 2.0, 0.0),
        })?;
        player.close()
    }

    fn is_reversible(&self, _device: &Device) -> bool {
        true
    }
}
