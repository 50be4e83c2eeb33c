//! The filters above a list. Each change goes to the URL, and comes back from there.

use futures_util::future::LocalBoxFuture;
use leptos::{prelude::*, task::spawn_local};
use shared::{AccountName, Entry, EntryKind, Kind, McpttId, ReviewState, Role, State};

use crate::{
    address::{Address, Place},
    api::{self, supervision},
    browser::{self, time},
    remote::Remote,
    reviews,
    session::Session,
    widgets::{Alert, link, live, nothing},
    wording::{self, Tone, in_words, time_span},
};

#[derive(Clone, Copy)]
pub(crate) struct Filters {
    place: Place,
    /// Why the last change was not applied.
    mistake: RwSignal<Option<String>>,
}

/// Values, each with its label.
pub(crate) type Options = Vec<(&'static str, &'static str)>;

/// What a line of text stands for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Meaning {
    Words,
    Account,
    Cause,
    /// An ID, or a name that the directory knows.
    Party(&'static [EntryKind]),
}

/// Every filter that requests have.
pub(crate) fn request_filters(place: Place) -> AnyView {
    let filters = Filters::new(place);
    let states = State::ALL.iter().map(|it| (it.as_str(), wording::state(*it).0));
    let kinds = Kind::ALL.iter().map(|it| (it.as_str(), wording::kind(*it)));
    let reviews = ReviewState::ALL.iter().map(|it| (it.as_str(), reviews::wording(*it).0));
    let mut fields = vec![
        filters.line("Note", "note", Meaning::Words),
        filters.line("Radio", "remote_user", Meaning::Party(&[EntryKind::User])),
        filters.line("Target", "target", Meaning::Party(EntryKind::ALL)),
    ];
    if expect_context::<Session>().role() == Role::Supervisor {
        fields.push(filters.line("Dispatcher", "dispatcher", Meaning::Account));
    }
    fields.extend([
        filters.time("From", "from"),
        filters.time("Before", "to"),
        filters.choice("Outcome", "state", states.collect()),
        filters.line("Cause", "cause", Meaning::Cause),
        filters.choice("Kind", "kind", kinds.collect()),
        filters.choice("Notice", "silent", vec![("false", "Notify"), ("true", "Silent")]),
        filters.choice("Review", "review", reviews.collect()),
        live(move || time_to_outcome(place)),
    ]);
    filters.view(fields)
}

impl Filters {
    pub(crate) fn new(place: Place) -> Self {
        let mistake = RwSignal::new(None);
        Effect::new(move || {
            place.address.track();
            mistake.set(None);
        });
        Self { place, mistake }
    }

    pub(crate) fn view(self, fields: Vec<AnyView>) -> AnyView {
        let Self { place, mistake } = self;
        let clear = live(move || {
            if !place.address.read().is_filtered() {
                return nothing();
            }
            link("button quiet", "Clear filters", place.href_of(&Address::default()))
        });
        view! {
            <div class="filters" role="search" aria-label="Filters">{fields}{clear}</div>
            {move || mistake.get().map(|text| view! { <Alert tone=Tone::Doubt text /> })}
        }
        .into_any()
    }

    pub(crate) fn choice(
        self,
        label: &'static str,
        name: &'static str,
        options: Options,
    ) -> AnyView {
        let place = self.place;
        let option = move |(value, label): (&'static str, &'static str)| {
            view! { <option value=value prop:selected=move || place.get(name) == value>{label}</option> }
        };
        let options = [("", "Any")].into_iter().chain(options).map(option).collect_view();
        let change = move |event| place.set(name, &event_target_value(&event));
        labelled(label, view! { <select id=label on:change=change>{options}</select> })
    }

    pub(crate) fn line(self, label: &'static str, name: &'static str, meaning: Meaning) -> AnyView {
        let Self { place, mistake } = self;
        // `None` until the field is visited, so that a mere look at the screen fetches nothing.
        let typed = RwSignal::new(None::<String>);
        let question = move || typed.get().map(|text| meaning.question(text));
        let found = Remote::new(question, || 0, move |text| meaning.suggest(text));
        let suggestions = live(move || {
            let found = found.latest().and_then(|(_, found)| found.ok()).unwrap_or_default();
            let option =
                |(value, label): (String, String)| view! { <option value=value>{label}</option> };
            found.into_iter().map(option).collect_view().into_any()
        });
        let change = move |event| {
            let text = event_target_value(&event).trim().to_owned();
            spawn_local(async move {
                let value = meaning.read(text).await;
                mistake.try_set(value.map(|value| place.set(name, &value)).err());
            });
        };
        let value = Memo::new(move |_| place.get(name));
        let list = format!("{name}-suggestions");
        let input = view! {
            <input
                id=label
                list=list.clone()
                placeholder=meaning.placeholder()
                autocomplete="off"
                prop:value=value
                on:focus=move |_| typed.set(Some(String::new()))
                on:input=move |event| typed.set(Some(event_target_value(&event)))
                on:change=change
            />
            <datalist id=list>{suggestions}</datalist>
        };
        labelled(label, input)
    }

    pub(crate) fn time(self, label: &'static str, name: &'static str) -> AnyView {
        let place = self.place;
        let value =
            Memo::new(move |_| place.get(name).parse().map(time::to_input).unwrap_or_default());
        let change = move |event| {
            let at = time::from_input(&event_target_value(&event));
            place.set(name, &at.map(|at| at.to_string()).unwrap_or_default());
        };
        let input = view! {
            <input id=label type="datetime-local" max="9999-12-31T23:59" prop:value=value on:change=change />
        };
        labelled(label, input)
    }
}

impl Meaning {
    fn placeholder(self) -> &'static str {
        match self {
            Self::Words => "Search the notes",
            Self::Account => "Account",
            Self::Cause => "Any",
            Self::Party(_) => "Name or ID",
        }
    }

    /// Only the directory's suggestions depend on what has been typed.
    fn question(self, typed: String) -> String {
        if matches!(self, Self::Party(_)) { typed } else { String::new() }
    }

    fn suggest(
        self,
        text: Option<String>,
    ) -> LocalBoxFuture<'static, api::Result<Vec<(String, String)>>> {
        Box::pin(async move {
            Ok(match (self, text) {
                (Self::Party(kinds), Some(text)) => {
                    let entries = search(kinds, text).await?.into_iter();
                    entries.map(|entry| (entry.id.to_string(), entry.name)).collect()
                }
                (Self::Cause, Some(_)) => {
                    let causes = supervision::overview(String::new()).await?.causes.into_iter();
                    causes.map(|bar| (bar.cause.clone(), in_words(&bar.cause))).collect()
                }
                _ => Vec::new(),
            })
        })
    }

    async fn read(self, text: String) -> Result<String, String> {
        match self {
            _ if text.is_empty() => Ok(text),
            Self::Words | Self::Cause => Ok(text),
            Self::Account => match text.parse::<AccountName>() {
                Ok(name) => Ok(name.to_string()),
                Err(error) => Err(format!("An account's name {error}.")),
            },
            Self::Party(kinds) => identify(kinds, text).await.map(|id| id.to_string()),
        }
    }
}

/// Only a chart sets this filter, so it has no field: just the way to remove it.
fn time_to_outcome(place: Place) -> AnyView {
    let names = ["outcome_from_ms", "outcome_to_ms"];
    let [from, to] = names.map(|name| place.get(name).parse().ok());
    if from.or(to).is_none() {
        return nothing();
    }
    let others = names.into_iter().fold(place.address.get().first_page(), Address::without);
    let label = format!("Remove “took {}”", time_span(from.unwrap_or(0), to));
    link("button", label, place.href_of(&others))
}

fn labelled(label: &'static str, control: impl IntoView + 'static) -> AnyView {
    view! { <div class="field"><label for=label>{label}</label>{control}</div> }.into_any()
}

async fn search(kinds: &[EntryKind], text: String) -> api::Result<Vec<Entry>> {
    let mut entries = Vec::new();
    for kind in kinds {
        let page = api::directory(*kind, &text).await?;
        entries.extend(page.items.into_iter().map(|listing| listing.entry));
    }
    Ok(entries)
}

async fn identify(kinds: &[EntryKind], text: String) -> Result<McpttId, String> {
    if let Ok(id) = McpttId::parse_lenient(&text) {
        return Ok(id);
    }
    let found = search(kinds, text.clone()).await.map_err(|error| error.to_string())?;
    the_one_meant(&text, &found, browser::text::is_same)
}

fn the_one_meant(
    text: &str,
    found: &[Entry],
    is_same: fn(&str, &str) -> bool,
) -> Result<McpttId, String> {
    let named: Vec<_> = found.iter().filter(|entry| is_same(&entry.name, text)).collect();
    match (named.as_slice(), found) {
        (&[entry], _) | (_, [entry]) => Ok(entry.id.clone()),
        (_, []) => Err(format!("Nobody in the directory matches “{text}”. The list is unchanged.")),
        _ => Err(format!("“{text}” matches several entries. Choose one from the suggestions.")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples::{entry, id};

    #[test]
    fn a_name_filters_only_where_one_entry_can_be_meant() {
        let found = ["Engine 12", "Engine 1"].map(|name| entry(EntryKind::User, name));
        let meant = |text, found| the_one_meant(text, found, str::eq_ignore_ascii_case);
        assert_eq!(meant("ENGINE 1", &found), Ok(id("engine1")));
        assert_eq!(meant("12", &found[..1]), Ok(id("engine12")));
        assert!(meant("engine", &found).unwrap_err().contains("several"));
        assert!(meant("pump", &[]).unwrap_err().contains("Nobody"));
    }
}
