//! The rights in the account form, with their templates and what the network says of each.

use leptos::prelude::*;
use shared::{Account, Right, Rights, RightsTemplate};

use crate::{
    browser,
    ui::{block, button, checkbox, fieldset, text, wording},
};

const OF_A_NEW_DESK: [Right; 3] =
    [Right::RemoteGroupCall, Right::RemotePrivateCall, Right::ViewAffiliation];

pub(super) fn view(account: Option<&Account>) -> AnyView {
    let network = account.and_then(|it| it.network_rights.as_ref());
    let tick = |right: &Right| {
        let is_given =
            account.map_or(OF_A_NEW_DESK.contains(right), |it| it.rights.contains(right));
        let mut parts = vec![checkbox(right.as_str(), wording::right(*right), is_given)];
        let is_withheld = account.is_some_and(|it| it.withheld.contains(right));
        let mark = if is_withheld { "withheld" } else { "network" };
        parts.extend(network.filter(|it| it.contains(right)).map(|_| text("tag", mark)));
        block("actions", parts)
    };
    let mut parts = vec![
        block("actions wrapping", RightsTemplate::ALL.iter().copied().map(template).collect()),
        block("pair", Right::ALL.iter().map(tick).collect()),
    ];
    let remark =
        "A marked right is in its user profile on the network. One that you untick stays withheld.";
    parts.extend(network.map(|_| text("id", remark)));
    block("rights", vec![fieldset("Rights", parts)])
}

/// Lists an account's rights in words: one by one, or as a template and its exceptions if that is shorter.
pub(super) fn summary(rights: &Rights) -> Vec<String> {
    let by_template = RightsTemplate::ALL.iter().map(|template| {
        let (mut words, given) = (Vec::new(), template.rights());
        words.push(format!("{} rights", wording::in_words(template.as_str())));
        words.extend(rights.difference(&given).map(|it| format!("+ {}", wording::right(*it))));
        words.extend(given.difference(rights).map(|it| format!("− {}", wording::right(*it))));
        words
    });
    let one_by_one = rights.iter().map(|right| wording::right(*right).to_owned()).collect();
    [one_by_one].into_iter().chain(by_template).min_by_key(Vec::len).unwrap_or_default()
}

fn template(template: RightsTemplate) -> AnyView {
    let apply = move || {
        let rights = template.rights();
        for right in Right::ALL {
            browser::input(&format!("field-{right}"))
                .inspect(|it| it.set_checked(rights.contains(right)));
        }
    };
    button(wording::in_words(template.as_str()), "template", Box::new(apply))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rights_are_summed_up_by_the_nearest_template_unless_they_are_few() {
        let mut rights = RightsTemplate::CallTaker.rights();
        assert_eq!(summary(&rights), ["Call taker rights"]);
        rights.remove(&Right::Locate);
        rights.insert(Right::Patch);
        assert_eq!(summary(&rights), ["Call taker rights", "+ Patch groups", "− Locate radios"]);
        assert_eq!(summary(&Rights::from([Right::Locate])), ["Locate radios"]);
    }
}
