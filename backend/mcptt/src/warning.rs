//! The numbers with which an MCPTT server explains a refusal (TS 24.379 4.4).

use crate::{media_type::split_outside_quotes, rejection::is_explained};

/// Finds the number inside the quotes of `399 host "157 some text"`, given the values of a
/// response's `Warning` headers. Proxies add warnings of their own, so one that we can explain goes
/// first.
pub fn warning_number<'a>(values: impl IntoIterator<Item = &'a str>) -> Option<u16> {
    let warnings = values.into_iter().flat_map(|value| split_outside_quotes(value, ','));
    warnings.filter_map(number).min_by_key(|number| !is_explained(*number))
}

fn number(warning: &str) -> Option<u16> {
    let (code_and_agent, text) = warning.split_once('"')?;
    let is_miscellaneous = code_and_agent.split_whitespace().next() == Some("399");
    let word = text.trim_start().split([' ', '\t', ':', '"']).next()?;
    let is_number = word.len() == 3 && word.bytes().all(|byte| byte.is_ascii_digit());
    word.parse().ok().filter(|_| is_miscellaneous && is_number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_number_inside_the_quotes_counts() {
        for value in [
            r#"399 pf.example "157 not allowed""#,
            r#" 399  [::1]:5060  " 157: no, \"never\"" "#,
            r#"399 pf "157""#,
            r#"392 proxy "pid=12, 399", 399 pf "157 no""#,
        ] {
            assert_eq!(warning_number([value]), Some(157), "{value}");
        }
    }

    #[test]
    fn other_numbers_are_no_warnings() {
        for value in [
            "",
            "399 pf 157",
            r#"399 pf "no 157""#,
            r#"399 sbc "120.0.0.1 is down""#,
            r#"399 pf "1570 no""#,
            r#"399 pf "+15 no""#,
            r#"370 sbc "120 kbit/s are too few""#,
        ] {
            assert_eq!(warning_number([value]), None, "{value}");
        }
    }

    #[test]
    fn the_first_that_we_can_explain_wins() {
        let values = [r#"399 sbc "905 policy""#, r#"399 pf "120 no""#, r#"399 pf "100 no""#];
        assert_eq!(warning_number(values), Some(120));
        assert_eq!(warning_number([values[0]]), Some(905));
    }
}
