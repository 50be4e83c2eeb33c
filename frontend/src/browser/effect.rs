//! Effects that share their code.

use leptos::prelude::*;

/// Runs `act` soon, and again whenever what it reads changes. `Effect::new` compiles a task of its
/// own for each closure, so boxing the closure first keeps the wasm small.
pub(crate) fn effect(act: impl FnMut() + 'static) {
    let act: Box<dyn FnMut()> = Box::new(act);
    Effect::new(act);
}
