//! Something that a user has set going: whether it is under way, and why it failed.

use futures_util::future::LocalBoxFuture;
use leptos::{prelude::*, task::spawn_local};
use shared::InvalidField;

use crate::{api, browser, widgets::Alert, wording::Tone};

#[derive(Clone, Copy, Default)]
pub(crate) struct Errand {
    is_busy: RwSignal<bool>,
    failure: RwSignal<Option<String>>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Fault {
    field: Option<String>,
    text: String,
}

/// Boxed, so that the code which runs it exists once.
pub(crate) type Work = LocalBoxFuture<'static, Result<(), Fault>>;

impl Errand {
    /// Does nothing while earlier work is under way.
    pub(crate) fn run(self, work: Work) {
        if self.is_busy.get_untracked() {
            return;
        }
        self.is_busy.set(true);
        self.failure.set(None);
        spawn_local(async move {
            let failure = work.await.err().map(Fault::point_out);
            self.failure.try_set(failure);
            self.is_busy.try_set(false);
        });
    }

    pub(crate) fn is_busy(self) -> bool {
        self.is_busy.get()
    }

    pub(crate) fn alert(self) -> AnyView {
        (move || self.failure.get().map(|text| view! { <Alert tone=Tone::Bad text /> })).into_any()
    }
}

impl Fault {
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

impl From<api::Error> for Fault {
    fn from(error: api::Error) -> Self {
        let is_refusal = error.is_refusal();
        match error {
            api::Error::Problem(problem) if is_refusal => {
                Self { field: problem.field, text: problem.detail }
            }
            _ => Self::new(error.with_doubt()),
        }
    }
}

impl From<InvalidField> for Fault {
    fn from(invalid: InvalidField) -> Self {
        Self { text: invalid.to_string(), field: Some(invalid.field) }
    }
}
