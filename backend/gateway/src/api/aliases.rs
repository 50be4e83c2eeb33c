//! `/aliases`: the roles that the desk holds, and who holds another. They work while the database is away.

use axum::{Json, http::StatusCode};
use shared::{AliasChange, Holders, McpttId, Named, Page};

use super::{
    Result, Routes, State,
    caller::Live,
    extract::{Body, Id},
    route::{get, post},
    to_its_end,
};
use crate::access::policy::{self, Dispatchers};

pub(super) fn routes() -> Routes {
    vec![
        get("/aliases", list, "List the functional aliases that the desk holds"),
        post("/aliases", change, "Take a functional alias, or give it up")
            .note("Taking one needs the right `alias`, and taking it over `take-over-alias`. The answer waits for the network's.")
            .problem(409, "`alias_taken` if it can be taken over, or else the code of the cause.")
            .problem(503, "`no_network`."),
        get("/aliases/{id}/holders", holders, "Ask the network who holds a functional alias"),
    ]
}

async fn list(app: State, Live(caller): Live<Dispatchers>) -> Json<Page<Named>> {
    let held = app.aliases.held_by(&caller.actor.desk.name);
    Json(Page::whole(held.iter().map(|alias| app.directory.named(alias)).collect()))
}

async fn change(
    app: State,
    Live(caller): Live<Dispatchers>,
    Body(change): Body<AliasChange>,
) -> Result<StatusCode> {
    policy::change_alias(&caller.actor, &change)?;
    to_its_end(async move { app.aliases.change(&caller.actor, change).await }).await?;
    Ok(StatusCode::NO_CONTENT)
}

async fn holders(
    app: State,
    Live(caller): Live<Dispatchers>,
    Id(alias): Id<McpttId>,
) -> Result<Json<Holders>> {
    policy::reach(&caller.actor, &alias)?;
    Ok(Json(app.aliases.holders(&caller.actor, &alias).await))
}
