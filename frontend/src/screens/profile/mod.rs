//! Everyone's own account: its password and its API tokens.

use leptos::prelude::*;
use shared::{InvalidField, PasswordChange};

use crate::{
    browser::memo,
    client::api,
    screens::common::tokens::tokens,
    state::session::Session,
    ui::{
        Banner, Empty, Glyph, Input, block, dynamic, fields::Fields, form, nothing, panel,
        task::Work, wording::Tone,
    },
};

pub(super) fn screen() -> AnyView {
    let session: Session = expect_context();
    let has_password = memo(move || session.me.read().has_password);
    let password = dynamic(move || {
        if has_password.get() {
            return password_form();
        }
        let hint = "This account signs in through single sign-on only.";
        view! { <Empty glyph=Glyph::Minus title="No password" hint /> }.into_any()
    });
    let tokens = tokens(session.me.get_untracked().account);
    let panels = vec![
        panel("Your password", Vec::new(), vec![block("padded", vec![password])]),
        panel("Your API tokens", Vec::new(), vec![block("padded", vec![tokens])]),
    ];
    block("screen profile", panels)
}

fn password_form() -> AnyView {
    let is_changed = RwSignal::new(false);
    let submit = move |fields: Fields| -> Work {
        is_changed.set(false);
        Box::pin(async move {
            let secret = |name| fields.secret(name).unwrap_or_default();
            let (current_password, new_password) =
                (secret("current_password"), secret("new_password"));
            if secret("repeat") != new_password {
                return Err(
                    InvalidField::new("repeat", "must be the same as the new password").into()
                );
            }
            api::change_password(&PasswordChange { current_password, new_password }).await?;
            is_changed.try_set(true);
            Ok(())
        })
    };
    let confirmation = dynamic(move || {
        let text = "Your password is changed, and your other sessions have ended.";
        if is_changed.get() {
            view! { <Banner tone=Tone::Good text /> }.into_any()
        } else {
            nothing()
        }
    });
    let fields = vec![
        Input::own_password("current_password", "Current password").required().view(),
        Input::secret("new_password", "New password").required().view(),
        Input::secret("repeat", "Repeated password").required().view(),
        confirmation,
    ];
    form("Change password", fields, Box::new(submit))
}
