//! `run --store --policy missing-only`, against a server that notes the resolvers that it runs.

use std::sync::{Arc, Mutex};

use async_graphql::{Context, EmptyMutation, EmptySubscription, ID, Object, Schema};
use async_graphql_axum::GraphQL;
use serde_json::json;

use crate::project::Project;

type Resolved = Arc<Mutex<Vec<&'static str>>>;

fn note(context: &Context<'_>, resolver: &'static str) {
    context
        .data_unchecked::<Resolved>()
        .lock()
        .unwrap()
        .push(resolver);
}

struct Query;

#[Object]
impl Query {
    async fn version(&self, context: &Context<'_>) -> i32 {
        note(context, "version");
        1
    }

    async fn me(&self, context: &Context<'_>) -> Person {
        note(context, "me");
        Person("Ann")
    }
}

struct Person(&'static str);

#[Object]
impl Person {
    async fn id(&self) -> ID {
        self.0.into()
    }

    async fn name(&self) -> &str {
        self.0
    }

    async fn mother(&self, context: &Context<'_>) -> Person {
        note(context, "mother");
        Person("Bea")
    }

    async fn father(&self, context: &Context<'_>) -> Person {
        note(context, "father");
        Person("Carl")
    }
}

#[test]
fn the_server_resolves_only_what_the_file_lacks_or_has_had_too_long() {
    let resolved = Resolved::default();
    let schema = Schema::build(Query, EmptyMutation, EmptySubscription).data(resolved.clone());
    let (schema, project) = (schema.finish(), Project::new());
    let sdl = schema.sdl();
    project.write("schema.graphql", &sdl);
    project.write("first.graphql", "{ version me { mother { name } } }");
    project.write(
        "second.graphql",
        "{ version me { mother { name } father { name } } }",
    );
    let address =
        crate::server::serve(axum::Router::new().route_service("/", GraphQL::new(schema)));
    let run = |query: &str| {
        let options = "-s schema.graphql --store cache.db --policy missing-only";
        let printed = project.run(&format!(
            "run http://{address}/ {options} -q {query}.graphql"
        ));
        let mut resolved = std::mem::take(&mut *resolved.lock().unwrap());
        resolved.sort_unstable();
        (printed.json(), resolved.join(" "))
    };
    assert_eq!(run("first").1, "me mother version");

    let me = json!({"mother": {"name": "Bea"}, "father": {"name": "Carl"}});
    let whole = json!({"data": {"version": 1, "me": me}});
    assert_eq!(run("second"), (whole.clone(), "father me".into()));
    assert_eq!(run("second"), (whole.clone(), String::new()));

    let aging = "extend type Query { version: Int! @cacheControl(maxAge: 0) }";
    project.write("schema.graphql", format!("{sdl}\n{aging}"));
    assert_eq!(run("second"), (whole, "version".into()));
}
