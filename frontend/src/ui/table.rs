//! Tables, whole or in parts.

use leptos::prelude::*;

pub(crate) fn table(columns: &[&'static str], rows: Vec<Vec<AnyView>>) -> AnyView {
    let rows = rows.into_iter().map(|row| view! { <tr>{cells(row)}</tr> });
    view! { <table>{table_head(columns)}<tbody>{rows.collect_view()}</tbody></table> }.into_any()
}

pub(crate) fn table_head(columns: &[&'static str]) -> AnyView {
    let cells = columns.iter().map(|column| view! { <th scope="col">{*column}</th> });
    view! { <thead><tr>{cells.collect_view()}</tr></thead> }.into_any()
}

pub(crate) fn cells(cells: Vec<AnyView>) -> AnyView {
    cells.into_iter().map(|cell| view! { <td>{cell}</td> }).collect_view().into_any()
}
