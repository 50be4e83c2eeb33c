//! One request's review: what was heard, and the verdict or the form that gives it.

use leptos::prelude::*;
use shared::{EventType, NewReview, RequestId, ReviewState, Role, Verdict};

use crate::{
    browser::memo_from_last,
    client::{api::supervision, remote::Remote},
    screens::common::{transmissions, when_loaded},
    state::session::Session,
    ui::{
        Glyph, Input, Segment, Segments, block, dynamic, facts,
        fields::Fields,
        form, heading, status,
        task::{Failure, Work},
        text, time,
        wording::Tone,
    },
};

/// `done` runs once this screen has recorded a verdict.
pub(crate) fn section(id: RequestId, done: Option<Callback<()>>) -> AnyView {
    let session: Session = expect_context();
    let remote = Remote::new(
        move || id,
        &[EventType::RequestUpdated, EventType::RequestReviewed],
        supervision::review,
    );
    // Neither a late outcome nor a failed refresh may wipe a comment that is being typed.
    let takes_verdict = memo_from_last(move |before: Option<&bool>| match remote.get() {
        Some(Ok(reviewable)) => reviewable.is_some_and(|it| {
            it.state() == Some(ReviewState::Waiting)
                && session.role() == Role::Supervisor
                && ![&it.request.dispatcher, it.request.operator()]
                    .contains(&&session.me.read_untracked().account)
        }),
        _ => before == Some(&true),
    });
    let recorded = Callback::new(move |()| {
        remote.reload();
        done.and_then(|done| done.try_run(()));
    });
    let content = dynamic(move || {
        if takes_verdict.get() {
            return verdict_form(id, recorded);
        }
        when_loaded(remote, move |reviewable| {
            let Some((state, it)) = reviewable.and_then(|it| Some((it.state()?, it))) else {
                return text("muted", "It never left the gateway, so it needs no review.");
            };
            let Some(review) = it.review else {
                return text("muted", "It waits for a supervisor. Nobody reviews their own.");
            };
            facts(vec![
                ("Verdict", Some(status(wording(state)))),
                ("Comment", Some(text("", review.comment))),
                ("By", Some(text("", review.by.as_str()))),
                ("At", Some(time(review.at))),
            ])
        })
    });
    (transmissions::of_request(id), block("section", vec![heading("Review"), content])).into_any()
}

pub(crate) fn wording(state: ReviewState) -> (&'static str, Tone) {
    match state {
        ReviewState::Waiting => ("Waiting", Tone::Neutral),
        ReviewState::Justified => ("Justified", Tone::Good),
        ReviewState::Flagged => ("Flagged", Tone::Doubt),
    }
}

fn verdict_form(id: RequestId, recorded: Callback<()>) -> AnyView {
    let chosen = RwSignal::new(None);
    let submit = move |fields: Fields| -> Work {
        let (verdict, comment) = (chosen.get_untracked(), fields.text("comment"));
        Box::pin(async move {
            let verdict =
                verdict.ok_or_else(|| Failure::new("Choose Justified or Flagged.".into()))?;
            let review = NewReview { verdict, comment: comment.unwrap_or_default() };
            review.validate()?;
            supervision::add_review(id, &review).await?;
            recorded.try_run(());
            Ok(())
        })
    };
    let segment = move |verdict: Verdict, label, glyph| {
        view! {
            <Segment
                name="verdict"
                label
                glyph
                is_chosen=move || chosen.get() == Some(verdict)
                on_choose=move || chosen.set(Some(verdict))
            />
        }
    };
    let verdicts = view! {
        <Segments legend="Verdict">
            {segment(Verdict::Justified, "Justified", Glyph::Check)}
            {segment(Verdict::Flagged, "Flagged", Glyph::Warning)}
        </Segments>
    };
    let comment = Input::text("comment", "Comment")
        .hint("A verdict is final, and the dispatcher can read it.");
    form("Record verdict", vec![verdicts.into_any(), comment.view()], Box::new(submit))
}
