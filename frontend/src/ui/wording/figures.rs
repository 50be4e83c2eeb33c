//! Numbers, spans of time and codes, written for people.

/// Writes a count, such as `12,345`.
pub(crate) fn number(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", number(count / 1000), count % 1000),
    }
}

pub(crate) fn counted(count: u64, [one, many]: [&str; 2]) -> String {
    format!("{} {}", number(count), if count == 1 { one } else { many })
}

/// Writes a duration, rounded down: `312 ms`, `4.2 s` or `3 min 5 s`.
pub(crate) fn duration(milliseconds: i64) -> String {
    let (seconds, tenths) = (milliseconds / 1000, milliseconds % 1000 / 100);
    match milliseconds {
        ..1000 => format!("{} ms", milliseconds.max(0)),
        1000..120_000 if tenths == 0 => format!("{seconds} s"),
        1000..120_000 => format!("{seconds}.{tenths} s"),
        _ => format!("{} min {} s", seconds / 60, seconds % 60),
    }
}

/// Describes the durations that are at least `from` and less than `to`.
pub(crate) fn time_span(from: u32, to: Option<u32>) -> String {
    match (duration(from.into()), to.map(|to| duration(to.into()))) {
        (_, Some(to)) if from == 0 => format!("under {to}"),
        (from, Some(to)) => format!("{from} to {to}"),
        (from, None) => format!("{from} or more"),
    }
}

/// Writes a code in words: `not_affiliated` becomes `Not affiliated`. The set of codes is open, so
/// no table could hold them.
pub(crate) fn in_words(code: &str) -> String {
    let mut words = code.replace(['_', '-', '.'], " ");
    if let Some(first) = words.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_are_written_for_people() {
        assert_eq!([7, 1000, 1_002_030].map(number), ["7", "1,000", "1,002,030"]);
        let times = [-3, 999, 1000, 4290, 185_000].map(duration);
        assert_eq!(times, ["0 ms", "999 ms", "1 s", "4.2 s", "3 min 5 s"]);
        assert_eq!(time_span(0, Some(100)), "under 100 ms");
        assert_eq!(time_span(60_000, None), "60 s or more");
        assert_eq!(["not_affiliated", "é", ""].map(in_words), ["Not affiliated", "é", ""]);
    }
}
