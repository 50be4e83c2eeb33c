//! Small pieces of the screens that look back: links, facts, keyed rows and figures in words.

use std::sync::Arc;

use leptos::prelude::*;

use crate::{api, browser};

/// One row of a list, which is drawn again only when its key changes.
#[derive(Clone)]
pub(crate) struct Line {
    key: String,
    draw: Arc<dyn Fn() -> AnyView + Send + Sync>,
}

impl Line {
    pub(crate) fn new(key: String, draw: impl Fn() -> AnyView + Send + Sync + 'static) -> Self {
        Self { key, draw: Arc::new(draw) }
    }
}

impl PartialEq for Line {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

/// A refresh leaves the unchanged rows alone, with their focus and whatever is unfolded in them.
pub(crate) fn keyed(lines: Box<dyn Fn() -> Vec<Line> + Send>) -> AnyView {
    let lines = move || {
        keep_focus();
        lines()
    };
    view! { <For each=lines key=|line| line.key.clone() children=|line| (line.draw)() /> }
        .into_any()
}

/// If the coming redraw replaces the focused element, its successor with the same ID takes over.
pub(crate) fn keep_focus() {
    let focused = document().active_element().filter(|element| !element.id().is_empty());
    if let Some(element) = focused {
        request_animation_frame(move || {
            let is_adrift = document().active_element().is_none_or(|it| it.tag_name() == "BODY");
            if is_adrift && !element.is_connected() {
                browser::focus(&element.id());
            }
        });
    }
}

pub(crate) fn cells(cells: Vec<AnyView>) -> AnyView {
    cells.into_iter().map(|cell| view! { <td>{cell}</td> }).collect_view().into_any()
}

pub(crate) fn link(class: &'static str, label: impl Into<String>, href: String) -> AnyView {
    let label: String = label.into();
    view! { <a class=class href=href>{label}</a> }.into_any()
}

/// `route` is below the API's root. The browser streams the file to disk.
pub(crate) fn download(label: &'static str, route: &str) -> AnyView {
    let href = format!("{}{route}", api::ROOT);
    view! { <a class="button small" href=href download="">{label}</a> }.into_any()
}

pub(crate) fn heading(title: &'static str) -> AnyView {
    view! { <h3 class="section-title">{title}</h3> }.into_any()
}

/// Leaves out those without a value.
pub(crate) fn facts(facts: Vec<(&'static str, Option<AnyView>)>) -> AnyView {
    let fact = |(name, value): (&'static str, Option<AnyView>)| {
        value.map(|value| view! { <dt>{name}</dt><dd>{value}</dd> })
    };
    view! { <dl class="facts">{facts.into_iter().filter_map(fact).collect_view()}</dl> }.into_any()
}

/// A large number, with what it counts.
pub(crate) fn figure(label: &'static str, value: String, detail: String) -> AnyView {
    view! { <div class="figure"><span>{label}</span><strong>{value}</strong><span>{detail}</span></div> }
        .into_any()
}

/// `12,345`.
pub(crate) fn number(count: u64) -> String {
    match count {
        0..1000 => count.to_string(),
        _ => format!("{},{:03}", number(count / 1000), count % 1000),
    }
}

pub(crate) fn counted(count: u64, [one, many]: [&str; 2]) -> String {
    format!("{} {}", number(count), if count == 1 { one } else { many })
}

/// `312 ms`, `4.2 s` or `3 min 5 s`, rounded down.
pub(crate) fn duration(milliseconds: i64) -> String {
    let (seconds, tenths) = (milliseconds / 1000, milliseconds % 1000 / 100);
    match milliseconds {
        ..1000 => format!("{} ms", milliseconds.max(0)),
        1000..120_000 if tenths == 0 => format!("{seconds} s"),
        1000..120_000 => format!("{seconds}.{tenths} s"),
        _ => format!("{} min {} s", seconds / 60, seconds % 60),
    }
}

/// The times from `from`, and below `to`.
pub(crate) fn time_span(from: u32, to: Option<u32>) -> String {
    match (duration(from.into()), to.map(|to| duration(to.into()))) {
        (_, Some(to)) if from == 0 => format!("under {to}"),
        (from, Some(to)) => format!("{from} to {to}"),
        (from, None) => format!("{from} or more"),
    }
}

/// `not_affiliated` as `Not affiliated`. The set of codes is open, so no table could hold them.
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
