//! Effects that share their code, and memos that leave nothing behind.
//!
//! Leptos keeps a reader on the list of each signal that it read, even after it is disposed of.
//! Over a shift, rows that come and go would fill the lists of the clock and the board. A
//! [`memo`] takes itself off, so a closure in a row should read lasting state through one.

use leptos::{
    prelude::*,
    reactive::graph::{Subscriber, ToAnySubscriber},
};

/// Runs `act` soon, and again whenever what it reads changes. `Effect::new` compiles a task of its
/// own for each closure, so boxing the closure first keeps the wasm small.
pub(crate) fn effect(act: impl FnMut() + 'static) {
    let act: Box<dyn FnMut()> = Box::new(act);
    Effect::new(act);
}

/// Keeps what `work_out` gives, and tells its readers only of a value that differs.
pub(crate) fn memo<T>(work_out: impl Fn() -> T + Send + Sync + 'static) -> Memo<T>
where
    T: PartialEq + Send + Sync + 'static,
{
    memo_from_last(move |_| work_out())
}

/// As [`memo`], for a value that depends on the one before it.
pub(crate) fn memo_from_last<T>(
    work_out: impl Fn(Option<&T>) -> T + Send + Sync + 'static,
) -> Memo<T>
where
    T: PartialEq + Send + Sync + 'static,
{
    let memo = ArcMemo::new(work_out);
    let reader = memo.to_any_subscriber();
    on_cleanup(move || reader.clear_sources(&reader));
    memo.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_signal_does_not_keep_a_memo_whose_row_has_gone() {
        let (clock, row) = (ArcRwSignal::new(0), Owner::new());
        let read = clock.clone();
        let minute = row.with(|| memo(move || read.get() / 60));
        assert_eq!(minute.get_untracked(), 0);
        clock.set(60);
        assert_eq!(minute.get_untracked(), 1);

        // A weak count reads 0 once the memo is dropped, so this keeps it.
        let kept = ArcMemo::from(minute);
        let holders = || std::sync::Weak::weak_count(&kept.to_any_subscriber().1);
        let before = holders();
        row.cleanup();
        assert_eq!(before - holders(), 2, "the clock and the row have both let go");
    }
}
