//! Forms whose fields keep their own values, which are read when the form is submitted.

use leptos::{
    ev::{MouseEvent, SubmitEvent},
    prelude::*,
};
use web_sys::HtmlFormElement;

use crate::ui::{
    Glyph, Icon,
    fields::Fields,
    ignore_held_enter,
    task::{Task, Work},
};

/// A line of text to enter.
#[derive(Default)]
pub(crate) struct Input {
    name: &'static str,
    label: &'static str,
    kind: &'static str,
    autocomplete: &'static str,
    value: String,
    hint: &'static str,
    placeholder: Option<&'static str>,
    is_required: bool,
}

/// Draws a form. A failure keeps all that was entered, and a success puts the form back as it
/// began.
pub(crate) fn form(
    action: &'static str,
    fields: Vec<AnyView>,
    submit: Box<dyn Fn(Fields) -> Work>,
) -> AnyView {
    let task = Task::default();
    let on_submit = move |event: SubmitEvent| {
        event.prevent_default();
        let form: HtmlFormElement = event_target(&event);
        let work = submit(Fields::of(&form));
        task.run(Box::pin(async move { work.await.map(|()| form.reset()) }));
    };
    // The form is as it began after a quick success, and a double click would submit that too.
    let ignore_second_click = |event: MouseEvent| {
        if event.detail() > 1 {
            event.prevent_default();
        }
    };
    view! {
        <form class="form" on:submit=on_submit on:keydown=ignore_held_enter>
            {fields}
            <div class="form-foot">
                {task.failure_banner()}
                <button class="button primary" aria-disabled=move || task.is_busy().to_string() on:click=ignore_second_click>
                    {action}
                </button>
            </div>
        </form>
    }
    .into_any()
}

pub(crate) fn fieldset(legend: &'static str, fields: Vec<AnyView>) -> AnyView {
    view! { <fieldset><legend class="section-title">{legend}</legend>{fields}</fieldset> }
        .into_any()
}

pub(crate) fn checkbox(name: &str, label: &str, is_ticked: bool) -> AnyView {
    let (id, name, label) = (format!("field-{name}"), name.to_owned(), label.to_owned());
    view! { <label class="tick"><input id=id type="checkbox" name=name checked=is_ticked />{label}</label> }
        .into_any()
}

/// Draws a box that narrows a list to what is typed in it.
pub(crate) fn search_box(
    label: &'static str,
    placeholder: &'static str,
    typed: RwSignal<String>,
) -> AnyView {
    view! {
        <div class="search">
            <Icon glyph=Glyph::Search />
            <input
                role="searchbox"
                aria-label=label
                placeholder=placeholder
                maxlength=shared::MAX_URI_LENGTH
                on:input=move |event| typed.set(event_target_value(&event).trim().to_owned())
            />
        </div>
    }
    .into_any()
}

/// Each option is its value and its label.
pub(crate) fn select(
    name: &'static str,
    label: &'static str,
    options: Vec<(&'static str, &'static str)>,
    chosen: &str,
) -> AnyView {
    let id = format!("field-{name}");
    let option = |(value, label): (&'static str, &'static str)| {
        let is_chosen = value == chosen;
        view! { <option value=value selected=is_chosen>{label}</option> }.into_any()
    };
    let options: Vec<_> = options.into_iter().map(option).collect();
    view! {
        <div class="field">
            <label for=id.clone()>{label}</label>
            <select id=id name=name>{options}</select>
        </div>
    }
    .into_any()
}

impl Input {
    pub(crate) fn text(name: &'static str, label: &'static str) -> Self {
        Self { name, label, kind: "text", autocomplete: "off", ..Self::default() }
    }

    /// Makes a field for a secret, which the browser must not fill with the user's own password.
    pub(crate) fn secret(name: &'static str, label: &'static str) -> Self {
        Self { kind: "password", autocomplete: "new-password", ..Self::text(name, label) }
    }

    pub(crate) fn own_password(name: &'static str, label: &'static str) -> Self {
        Self { autocomplete: "current-password", ..Self::secret(name, label) }
    }

    /// Makes a field for a local date and time.
    pub(crate) fn moment(name: &'static str, label: &'static str) -> Self {
        Self { kind: "datetime-local", ..Self::text(name, label) }
    }

    pub(crate) fn placeholder(self, placeholder: &'static str) -> Self {
        Self { placeholder: Some(placeholder), ..self }
    }

    pub(crate) fn value(self, value: Option<&str>) -> Self {
        Self { value: value.unwrap_or_default().to_owned(), ..self }
    }

    pub(crate) fn hint(self, hint: &'static str) -> Self {
        Self { hint, ..self }
    }

    pub(crate) fn required(self) -> Self {
        Self { is_required: true, ..self }
    }

    pub(crate) fn view(self) -> AnyView {
        let (id, hint_id) = (format!("field-{}", self.name), format!("hint-{}", self.name));
        view! {
            <div class="field">
                <label for=id.clone()>{self.label}</label>
                <input
                    id=id
                    name=self.name
                    type=self.kind
                    value=self.value
                    placeholder=self.placeholder
                    required=self.is_required
                    autocomplete=self.autocomplete
                    spellcheck="false"
                    aria-describedby=hint_id.clone()
                />
                <p id=hint_id class="hint">{self.hint}</p>
            </div>
        }
        .into_any()
    }
}
