//! The made-up town in which the simulated radios stand. Each tile is a view of the one drawing.

use super::Tile;

/// The drawing's origin, in the pixels of zoom level 16. It is the first radio's corner, at 44.05° N,
/// 123.1° W, and the radios stand a main street apart from there.
const ORIGIN: (f64, f64) = (2_651_732.2, 6_097_285.8);
const WORLD: f64 = (256 << 16) as f64;
const DRAWING: &str = include_str!("town.svg");

pub(super) fn draw(Tile { zoom, x, y }: Tile) -> String {
    let side = WORLD / f64::from(1 << zoom);
    let (left, top) = (f64::from(x) * side - ORIGIN.0, f64::from(y) * side - ORIGIN.1);
    DRAWING.replacen("-700 -1900 2600 2600", &format!("{left} {top} {side} {side}"), 1)
}
