//! Sharing an entry with another agency, for mutual aid.

use leptos::prelude::*;
use shared::{Entry, Loan, Sharing, Timestamp};

use crate::{
    client::api,
    state::session::Session,
    ui::{
        Input, block,
        fields::Fields,
        fieldset, form, select,
        task::{Task, Work},
        task_button, text, time,
    },
};

const HOUR_MS: i64 = 3_600_000;
const PERIODS: [(&str, &str); 5] = [
    ("4", "4 hours"),
    ("12", "12 hours"),
    ("24", "24 hours"),
    ("168", "7 days"),
    ("2160", "90 days"),
];

pub(super) fn view(entry: &Entry, close: Callback<()>) -> AnyView {
    let (Session { now, .. }, ending) = (expect_context(), Task::default());
    let id = StoredValue::new(entry.id.clone());
    let save = move |sharing: Sharing| async move {
        api::share_entry(&id.get_value(), &sharing).await?;
        close.try_run(());
        Ok(())
    };
    let loan = |Loan { agency, until }: Loan| {
        let about = block(
            "times",
            vec![text("name", agency.as_str()), text("muted", "until"), time(until)],
        );
        let subject = format!("sharing with {agency}");
        let end =
            move || -> Work { Box::pin(save(Sharing { agency: agency.clone(), until: None })) };
        block("token", vec![about, task_button("End", &subject, ending, Box::new(end))])
    };
    let share = move |fields: Fields| -> Work {
        Box::pin(async move {
            let until =
                Timestamp(now.get_untracked().0 + fields.required::<i64>("hours")? * HOUR_MS);
            save(Sharing { agency: fields.required("borrower")?, until: Some(until) }).await
        })
    };
    let fields = vec![
        Input::text("borrower", "Share with").required().view(),
        select("hours", "For", PERIODS.into(), "12"),
    ];
    let mut parts = Vec::from_iter(entry.shared_with.iter().cloned().map(loan));
    parts.extend([
        ending.failure_banner(),
        form("Share", vec![block("pair", fields)], Box::new(share)),
    ]);
    fieldset("Mutual aid", parts)
}
