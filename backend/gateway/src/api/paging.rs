//! `limit` and `cursor`, the same for every list.

use std::{fmt::Display, str::FromStr};

use shared::{DEFAULT_PAGE_SIZE, InvalidField, MAX_PAGE_SIZE, Page};

/// The parameters of a list that has no filter.
#[derive(serde::Deserialize, utoipa::ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct PageQuery {
    limit: Option<u32>,
    cursor: Option<String>,
}

impl PageQuery {
    pub(super) fn paging<C: FromStr + Display>(&self) -> Result<Paging<C>, InvalidField> {
        Paging::new(self.limit, self.cursor.as_deref())
    }
}

/// The page of a list that a client has asked for. `C` is a position in the list.
pub(super) struct Paging<C> {
    limit: u32,
    pub(super) after: Option<C>,
}

impl<C: FromStr + Display> Paging<C> {
    /// Reads `limit` and `cursor`. A limit is cut to the largest page; a cursor leads to the rest.
    pub(super) fn new(limit: Option<u32>, cursor: Option<&str>) -> Result<Self, InvalidField> {
        if limit == Some(0) {
            return Err(InvalidField::new("limit", "must be at least 1"));
        }
        let after = cursor.map(str::parse).transpose();
        Ok(Self {
            limit: limit.unwrap_or(DEFAULT_PAGE_SIZE).min(MAX_PAGE_SIZE),
            after: after
                .map_err(|_| InvalidField::new("cursor", "is not one that this list gave"))?,
        })
    }

    /// Gives one row more than a page, since the extra row shows whether there is another page.
    pub(super) fn rows_to_read(&self) -> u32 {
        self.limit + 1
    }

    pub(super) fn page<T>(&self, rows: impl IntoIterator<Item = (C, T)>) -> Page<T> {
        let mut rows = rows.into_iter();
        let (places, items): (Vec<_>, _) = rows.by_ref().take(self.limit as usize).unzip();
        Page { items, next_cursor: rows.next().and(places.last()).map(C::to_string) }
    }
}
