//! The filters above the history. Each change goes to the URL, and comes back from there.

use leptos::{prelude::*, task::spawn_local};
use leptos_router::{NavigateOptions, hooks::use_navigate};
use shared::{Entry, EntryKind, Kind, McpttId, RequestFilter, Role, State, Timestamp, fold};

use super::{PATH, address::Address};
use crate::{
    api,
    browser::time,
    remote::Remote,
    session::Session,
    widgets::Alert,
    wording::{self, Tone},
};

/// The filter in the URL, and the way to change it.
#[derive(Clone, Copy)]
struct Controls {
    address: Memo<Address>,
    go_to: UnsyncCallback<Address>,
    /// Why the last change was not applied.
    mistake: RwSignal<Option<String>>,
}

/// One field of the filter.
type Field<T> = fn(&mut RequestFilter) -> &mut Option<T>;

#[component]
pub(super) fn Filters(address: Memo<Address>) -> impl IntoView {
    let session: Session = expect_context();
    let navigate = use_navigate();
    let go_to = move |address: Address| navigate(&address.href(), NavigateOptions::default());
    let controls =
        Controls { address, go_to: UnsyncCallback::new(go_to), mistake: RwSignal::new(None) };
    let clear = move || {
        address
            .read()
            .is_filtered()
            .then(|| view! { <a class="button quiet" href=PATH>"Clear filters"</a> })
    };
    Effect::new(move || {
        address.track();
        controls.mistake.set(None);
    });
    view! {
        <div class="filters" role="search" aria-label="Filters">
            {controls.choice("Outcome", State::ALL, |state| wording::state(state).0, |f| &mut f.state)}
            {controls.choice("Kind", Kind::ALL, wording::kind, |f| &mut f.kind)}
            {controls.party("Radio", &[EntryKind::User], |f| &mut f.remote_user)}
            {controls.party("Target", EntryKind::ALL, |f| &mut f.target)}
            {(session.role() == Role::Supervisor).then(|| controls.dispatcher())}
            {controls.time("From", |f| &mut f.from)}
            {controls.time("Before", |f| &mut f.to)}
            {clear}
        </div>
        {move || controls.mistake.get().map(|text| view! { <Alert tone=Tone::Doubt text /> })}
    }
    .into_any()
}

impl Controls {
    fn get<T>(self, field: Field<T>) -> Option<T> {
        field(&mut self.address.get().filter).take()
    }

    fn set<T>(self, field: Field<T>, value: Result<Option<T>, String>) {
        // The dispatcher may have left the screen while a name was being looked up.
        let Some(address) = self.address.try_get_untracked() else { return };
        self.mistake.set(value.as_ref().err().cloned());
        if let Ok(value) = value {
            let mut address = address.at_page(None);
            *field(&mut address.filter) = value;
            self.go_to.run(address);
        }
    }

    fn choice<T: Copy + PartialEq + Send + Sync>(
        self,
        label: &'static str,
        values: &'static [T],
        word: fn(T) -> &'static str,
        field: Field<T>,
    ) -> AnyView {
        let option = move |value: Option<T>| {
            let text = value.map_or("Any", word);
            view! { <option prop:selected=move || self.get(field) == value>{text}</option> }
        };
        let change = move |event| {
            let text = event_target_value(&event);
            self.set(field, Ok(values.iter().copied().find(|value| word(*value) == text)));
        };
        let options = [None].into_iter().chain(values.iter().copied().map(Some)).map(option);
        labelled(
            label,
            view! { <select id=label on:change=change>{options.collect_view()}</select> },
        )
    }

    /// Takes an ID, or a name that the directory knows.
    fn party(
        self,
        label: &'static str,
        kinds: &'static [EntryKind],
        field: Field<McpttId>,
    ) -> AnyView {
        let typed = RwSignal::new(String::new());
        let found = Remote::new(move || typed.get(), || 0, move |text| search(kinds, text));
        let suggestions = move || {
            let entries = found.latest().and_then(|(_, entries)| entries.ok()).unwrap_or_default();
            let option =
                |entry: Entry| view! { <option value=entry.id.to_string()>{entry.name}</option> };
            entries.into_iter().map(option).collect_view()
        };
        let change = move |event| {
            let text = event_target_value(&event).trim().to_owned();
            spawn_local(async move { self.set(field, identify(kinds, text).await) });
        };
        let list = format!("{label}-suggestions");
        let input = view! {
            <input
                id=label
                list=list.clone()
                placeholder="Name or ID"
                autocomplete="off"
                prop:value=move || self.get(field).map(|id| id.to_string()).unwrap_or_default()
                on:input=move |event| typed.set(event_target_value(&event))
                on:change=change
            />
            <datalist id=list>{suggestions}</datalist>
        };
        labelled(label, input)
    }

    fn dispatcher(self) -> AnyView {
        let field: Field<_> = |filter| &mut filter.dispatcher;
        let change = move |event| {
            let text = event_target_value(&event);
            let name = Some(text.trim()).filter(|name| !name.is_empty()).map(str::parse);
            self.set(
                field,
                name.transpose().map_err(|error| format!("An account's name {error}.")),
            );
        };
        let name = move || self.get(field).map(|name| name.to_string()).unwrap_or_default();
        let label = "Dispatcher";
        labelled(
            label,
            view! { <input id=label placeholder="Account" prop:value=name on:change=change /> },
        )
    }

    fn time(self, label: &'static str, field: Field<Timestamp>) -> AnyView {
        let value = Memo::new(move |_| self.get(field).map(time::to_input).unwrap_or_default());
        let change =
            move |event| self.set(field, Ok(time::from_input(&event_target_value(&event))));
        let input = view! {
            <input id=label type="datetime-local" max="9999-12-31T23:59" prop:value=value on:change=change />
        };
        labelled(label, input)
    }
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

async fn identify(kinds: &[EntryKind], text: String) -> Result<Option<McpttId>, String> {
    if text.is_empty() {
        return Ok(None);
    }
    if let Ok(id) = McpttId::parse_lenient(&text) {
        return Ok(Some(id));
    }
    let found = search(kinds, text.clone()).await.map_err(|error| error.to_string())?;
    the_one_meant(&text, &found).map(Some)
}

fn the_one_meant(text: &str, found: &[Entry]) -> Result<McpttId, String> {
    let named: Vec<_> = found.iter().filter(|entry| fold(&entry.name) == fold(text)).collect();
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
        assert_eq!(the_one_meant("ENGINE 1", &found), Ok(id("engine1")));
        assert_eq!(the_one_meant("12", &found[..1]), Ok(id("engine12")));
        assert!(the_one_meant("engine", &found).unwrap_err().contains("several"));
        assert!(the_one_meant("pump", &[]).unwrap_err().contains("Nobody"));
    }
}
