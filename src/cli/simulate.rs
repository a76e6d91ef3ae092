//! `ionweave simulate`.

use super::{Console, Outcome};
use crate::{Error, Result};

#[derive(clap::Args)]
pub(super) struct Arguments {}

pub(super) fn run(_: &Arguments, _: &Console) -> Result<Outcome> {
    Err(Error::unsupported("`simulate` is not built yet"))
}
