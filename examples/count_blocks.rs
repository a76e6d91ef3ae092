//! Reads an OpenQASM circuit, and prints the number of Ising blocks that it takes, without finding their pulses.

use ionweave::GateCircuit;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let circuit = GateCircuit::load(std::env::args().nth(1).ok_or("name an OpenQASM file")?)?;
    println!("{{\"blocks\": {}}}", circuit.block_count());
    Ok(())
}
