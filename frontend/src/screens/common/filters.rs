//! The filters above a list. Each change goes to the URL, and comes back from there.

use futures_util::future::LocalBoxFuture;
use leptos::{prelude::*, task::spawn_local};
use shared::{AccountName, Entry, EntryKind, Kind, McpttId, ReviewState, Role, State};

use crate::{
    browser::{self, effect, time},
    client::{
        api::{self, supervision},
        remote::Remote,
    },
    screens::common::review,
    state::session::Session,
    ui::{
        Banner,
        address::{Address, Route},
        dynamic, link, nothing,
        wording::{self, Tone, in_words, time_span},
    },
};

#[derive(Clone, Copy)]
pub(crate) struct Filters {
    route: Route,
    /// Why the last change was not applied.
    mistake: RwSignal<Option<String>>,
}

/// The values of a choice, each with its label.
pub(crate) type Options = Vec<(&'static str, &'static str)>;

/// What the text in a filter's field stands for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum FilterKind {
    Words,
    Account,
    Cause,
    /// The text is an ID, or a name that the directory knows.
    Party(&'static [EntryKind]),
}

/// Draws every filter that requests have.
pub(crate) fn request_filters(route: Route) -> AnyView {
    let filters = Filters::new(route);
    let states = State::ALL.iter().map(|it| (it.as_str(), wording::state(*it).0));
    let kinds = Kind::ALL.iter().map(|it| (it.as_str(), wording::kind(*it)));
    let reviews = ReviewState::ALL.iter().map(|it| (it.as_str(), review::wording(*it).0));
    let mut fields = vec![
        filters.line("Note", "note", FilterKind::Words),
        filters.line("Radio", "remote_user", FilterKind::Party(&[EntryKind::User])),
        filters.line("Target", "target", FilterKind::Party(EntryKind::ALL)),
    ];
    if expect_context::<Session>().role() == Role::Supervisor {
        fields.push(filters.line("Dispatcher", "dispatcher", FilterKind::Account));
    }
    fields.extend([
        filters.time("From", "from"),
        filters.time("Before", "to"),
        filters.choice("Outcome", "state", states.collect()),
        filters.line("Cause", "cause", FilterKind::Cause),
        filters.choice("Kind", "kind", kinds.collect()),
        filters.choice("Notice", "silent", vec![("false", "Notify"), ("true", "Silent")]),
        filters.choice("Review", "review", reviews.collect()),
        dynamic(move || time_to_outcome(route)),
    ]);
    filters.view(fields)
}

impl Filters {
    pub(crate) fn new(route: Route) -> Self {
        let mistake = RwSignal::new(None);
        effect(move || {
            route.address.track();
            mistake.set(None);
        });
        Self { route, mistake }
    }

    pub(crate) fn view(self, fields: Vec<AnyView>) -> AnyView {
        let Self { route, mistake } = self;
        let clear = dynamic(move || {
            if !route.address.read().is_filtered() {
                return nothing();
            }
            link("button quiet", "Clear filters", route.href_of(&Address::default()))
        });
        view! {
            <div class="filters" role="search" aria-label="Filters">{fields}{clear}</div>
            {move || mistake.get().map(|text| view! { <Banner tone=Tone::Doubt text /> })}
        }
        .into_any()
    }

    pub(crate) fn choice(
        self,
        label: &'static str,
        name: &'static str,
        options: Options,
    ) -> AnyView {
        let route = self.route;
        let option = move |(value, label): (&'static str, &'static str)| {
            view! { <option value=value prop:selected=move || route.get(name) == value>{label}</option> }
        };
        let options = [("", "Any")].into_iter().chain(options).map(option).collect_view();
        let change = move |event| route.set(name, &event_target_value(&event));
        labelled(label, view! { <select id=label on:change=change>{options}</select> })
    }

    pub(crate) fn line(self, label: &'static str, name: &'static str, kind: FilterKind) -> AnyView {
        let Self { route, mistake } = self;
        // `None` until the field is visited, so that a mere look at the screen fetches nothing.
        let typed = RwSignal::new(None::<String>);
        let question = move || typed.get().map(|text| kind.question(text));
        let found = Remote::new(question, &[], move |text| kind.suggest(text));
        let suggestions = dynamic(move || {
            let found = found.latest().and_then(|(_, found)| found.ok()).unwrap_or_default();
            let option =
                |(value, label): (String, String)| view! { <option value=value>{label}</option> };
            found.into_iter().map(option).collect_view().into_any()
        });
        let change = move |event| {
            let text = event_target_value(&event).trim().to_owned();
            spawn_local(async move {
                let value = kind.read(text).await;
                mistake.try_set(value.map(|value| route.set(name, &value)).err());
            });
        };
        let value = Memo::new(move |_| route.get(name));
        let list = format!("{name}-suggestions");
        let input = view! {
            <input
                id=label
                list=list.clone()
                placeholder=kind.placeholder()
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
        let route = self.route;
        let value =
            Memo::new(move |_| route.get(name).parse().map(time::to_input).unwrap_or_default());
        let change = move |event| {
            let at = time::from_input(&event_target_value(&event));
            route.set(name, &at.map(|at| at.to_string()).unwrap_or_default());
        };
        let input = view! {
            <input id=label type="datetime-local" max="9999-12-31T23:59" prop:value=value on:change=change />
        };
        labelled(label, input)
    }
}

impl FilterKind {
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
fn time_to_outcome(route: Route) -> AnyView {
    let names = ["outcome_from_ms", "outcome_to_ms"];
    let [from, to] = names.map(|name| route.get(name).parse().ok());
    if from.or(to).is_none() {
        return nothing();
    }
    let others = names.into_iter().fold(route.address.get().first_page(), Address::without);
    let label = format!("Remove “took {}”", time_span(from.unwrap_or(0), to));
    link("button", label, route.href_of(&others))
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
    use crate::ui::samples::{entry, id};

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
