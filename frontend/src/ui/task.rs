//! A task that the user has started, such as saving a form: whether it is under way, and why it
//! failed.

use futures_util::future::LocalBoxFuture;
use leptos::{prelude::*, task::spawn_local};
use shared::InvalidField;

use crate::{
    browser,
    ui::{Banner, wording::Tone},
};

#[derive(Clone, Copy, Default)]
pub(crate) struct Task {
    is_busy: RwSignal<bool>,
    failure: RwSignal<Option<String>>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Failure {
    /// The API's name for the field at fault.
    pub(crate) field: Option<String>,
    pub(crate) text: String,
}

/// The future that a [`Task`] runs. It is boxed, so that the code which runs it exists once.
pub(crate) type Work = LocalBoxFuture<'static, Result<(), Failure>>;

impl Task {
    /// Starts the work, unless earlier work is still under way.
    pub(crate) fn run(self, work: Work) {
        if self.is_busy.get_untracked() {
            return;
        }
        self.is_busy.set(true);
        self.failure.set(None);
        spawn_local(async move {
            let failure = work.await.err().map(Failure::point_out);
            self.failure.try_set(failure);
            self.is_busy.try_set(false);
        });
    }

    pub(crate) fn is_busy(self) -> bool {
        self.is_busy.get()
    }

    pub(crate) fn failure_banner(self) -> AnyView {
        (move || self.failure.get().map(|text| view! { <Banner tone=Tone::Bad text /> })).into_any()
    }
}

impl Failure {
    pub(crate) fn new(text: String) -> Self {
        Self { field: None, text }
    }

    /// Puts the focus in the field at fault, and calls that field by its label.
    fn point_out(self) -> String {
        let Some(field) = self.field else { return self.text };
        browser::focus(&format!("field-{field}"));
        let label = document().query_selector(&format!("label[for='field-{field}']"));
        match (label.ok().flatten().and_then(|it| it.text_content()), self.text.split_once(&field))
        {
            (Some(label), Some(("" | "`", reason))) => {
                format!("{label} {}.", reason.trim_matches(['`', ':', ' ', '.']))
            }
            _ => self.text,
        }
    }
}

impl From<InvalidField> for Failure {
    fn from(invalid: InvalidField) -> Self {
        Self { text: invalid.to_string(), field: Some(invalid.field) }
    }
}
