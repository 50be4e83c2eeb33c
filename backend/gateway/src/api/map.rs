//! `/map`: the streets under the map.

use axum::{
    Json,
    extract::{Path, rejection::PathRejection},
    http::header,
    response::{IntoResponse, Response},
};
use shared::MapSource;

use super::{Result, Routes, State, caller::Observer, problem::ApiError, route::get};
use crate::{access::policy::ControlRoom, features::map::Tile, util::errors::one_line};

pub(super) fn routes() -> Routes {
    vec![
        get("/map", show, "Read what streets the gateway has"),
        get("/map/tiles/{z}/{x}/{y}", tile, "Fetch one square of the streets")
            .note("The scheme is Web Mercator, counted from the north-west.")
            .problem(503, "`map_unavailable`: the file or the tile server has failed.")
            .file("image/*"),
    ]
}

async fn show(app: State, _: Observer<ControlRoom>) -> Json<MapSource> {
    Json(app.map.source.clone())
}

async fn tile(
    app: State,
    _: Observer<ControlRoom>,
    path: Result<Path<(u8, u32, u32)>, PathRejection>,
) -> Result<Response> {
    let absent = || ApiError::not_found("The map has no such tile.");
    let tile = path.ok().and_then(|Path((zoom, x, y))| Tile::new(zoom, x, y)).ok_or_else(absent)?;
    let failed = |error| {
        ApiError::unavailable(
            "map_unavailable",
            format!("The map cannot be read: {}.", one_line(&error)),
        )
    };
    let picture = app.map.picture(tile).await.map_err(failed)?.ok_or_else(absent)?;
    let headers = [
        (header::CONTENT_TYPE, picture.media_type),
        (header::CACHE_CONTROL, "private, max-age=604800"),
    ];
    Ok((headers, picture.bytes).into_response())
}
