//! The filters above a list. Each change goes to the URL, and comes back from there.
//!
//! A field shows what the list is filtered by, unless it is being typed in or is marked as a mistake.

mod kind;
mod period;

use leptos::{ev::MouseEvent, prelude::*, task::spawn_local};
use shared::{EntryKind, Kind, ReviewState, Role, State};

pub(crate) use self::kind::{FilterKind, identify};
use crate::{
    browser::{self, effect},
    client::{api, remote::Remote},
    screens::common::review,
    state::session::Session,
    ui::{
        Banner,
        address::{Address, Route},
        dynamic, link, nothing,
        wording::{self, Tone, time_span},
    },
};

#[derive(Clone, Copy)]
pub(crate) struct Filters {
    pub(crate) route: Route,
    /// The parameter whose field could not be applied, and why.
    mistake: RwSignal<Option<(&'static str, String)>>,
    /// How many fields are being looked up, and what waits for that.
    lookups: StoredValue<(u32, Option<Act>), LocalStorage>,
}

type Act = Box<dyn FnOnce(Address)>;

/// The values of a choice, each with its label.
pub(crate) type Options = Vec<(&'static str, &'static str)>;

impl Filters {
    pub(crate) fn new(route: Route) -> Self {
        let mistake = RwSignal::new(None);
        effect(move || {
            route.address.track();
            mistake.set(None);
        });
        Self { route, mistake, lookups: StoredValue::new_local((0, None)) }
    }

    pub(crate) fn view(self, fields: Vec<AnyView>) -> AnyView {
        let Self { route, mistake, .. } = self;
        let clear = dynamic(move || match route.address.read().is_filtered() {
            true => link(
                "button quiet",
                "Clear filters",
                route.href_of(&route.address.read().unfiltered()),
            ),
            false => nothing(),
        });
        let warn = |(_, why)| view! { <Banner tone=Tone::Doubt text=format!("{why} Until that is mended, the list is unchanged and nothing is exported.") /> };
        view! {
            <div class="filters" role="search" aria-label="Filters">{fields}{clear}</div>
            {move || mistake.get().map(warn)}
        }
        .into_any()
    }

    /// Draws every filter that requests have.
    pub(crate) fn of_requests(self) -> AnyView {
        let states = State::ALL.iter().map(|it| (it.as_str(), wording::state_of_any_kind(*it)));
        let kinds = Kind::ALL.iter().map(|it| (it.as_str(), wording::kind(*it)));
        let reviews = ReviewState::ALL.iter().map(|it| (it.as_str(), review::wording(*it).0));
        self.view(vec![
            self.line("Note", "note", FilterKind::Words),
            self.radio("remote_user"),
            self.line("Target", "target", FilterKind::Party(EntryKind::ALL)),
            self.dispatcher(),
            self.period(),
            self.choice("Outcome", "state", states.collect()),
            self.line("Cause", "cause", FilterKind::Cause),
            self.choice("Kind", "kind", kinds.collect()),
            self.choice("Notice", "silent", vec![("false", "Notify"), ("true", "Silent")]),
            self.choice("Review", "review", reviews.collect()),
            dynamic(move || time_to_outcome(self.route)),
        ])
    }

    pub(crate) fn radio(self, name: &'static str) -> AnyView {
        self.line("Radio", name, FilterKind::Party(&[EntryKind::User]))
    }

    /// Draws the filter by desk, for those who see more than one.
    pub(crate) fn dispatcher(self) -> AnyView {
        match expect_context::<Session>().role() {
            Role::Supervisor => self.line("Dispatcher", "dispatcher", FilterKind::Account),
            _ => nothing(),
        }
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
            self.lookups.write_value().0 += 1;
            spawn_local(async move {
                self.apply(name, kind.read(text).await);
                self.lookups.try_update_value(|(count, _)| *count -= 1);
                self.act_if_settled();
            });
        };
        let mut shown = None;
        effect(move || {
            let value = kind.show(self.route.get(name));
            if shown.replace(value.clone()).as_ref() != Some(&value) || !browser::has_focus(label) {
                browser::input(label).inspect(|input| input.set_value(&value));
            }
        });
        let list = format!("{name}-suggestions");
        let input = view! {
            <input
                id=label
                list=list.clone()
                placeholder=kind.placeholder()
                autocomplete="off"
                aria-invalid=move || self.is_mistaken(name)
                on:focus=move |_| typed.set(Some(String::new()))
                on:input=move |event| typed.set(Some(event_target_value(&event)))
                on:change=change
            />
            <datalist id=list>{suggestions}</datalist>
        };
        labelled(label, input)
    }

    /// Draws a link that downloads the file at `path`, below the API's root, with these filters.
    pub(crate) fn export(self, label: &'static str, path: &'static str) -> AnyView {
        let url = move |filter: Address| filter.at(&format!("{}{path}", api::ROOT));
        let click = move |event: MouseEvent| {
            event.prevent_default();
            self.when_applied(Box::new(move |filter| browser::download(&url(filter))));
        };
        let href = move || url(self.route.address.get().filter());
        view! { <a class="button small" href=href download="" on:click=click>{label}</a> }
            .into_any()
    }

    /// Acts on the filters once all that has been typed is applied, and not at all after a mistake.
    pub(crate) fn when_applied(self, act: Act) {
        self.lookups.write_value().1 = Some(act);
        self.act_if_settled();
    }

    fn act_if_settled(self) {
        let act = self.lookups.try_update_value(|(count, act)| act.take_if(|_| *count == 0));
        if let Some(act) = act.flatten().filter(|_| self.mistake.read_untracked().is_none()) {
            act(self.route.address.get_untracked().filter());
        }
    }

    fn apply(self, name: &'static str, value: Result<String, String>) {
        self.mistake
            .try_set(value.map(|value| self.route.set(name, &value)).err().map(|why| (name, why)));
    }

    fn is_mistaken(self, name: &str) -> Option<&'static str> {
        self.mistake.read().as_ref().filter(|(wrong, _)| *wrong == name).map(|_| "true")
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
