//! Lists that page by offset or page number, against a server whose list changes.

use std::cell::RefCell;
use std::sync::LazyLock;
use std::time::Duration;

use serde_json::{Value, json};
use tasuki::{
    DataId, Documents, Environment, EnvironmentBuilder, ErrorKind, RecordSource, Schema, Watch,
};
use tasuki_testkit::Call;

use super::app::{App, column, data};
use crate::support::{Log, response};

static SCHEMA: LazyLock<Schema> = LazyLock::new(|| {
    let text = "
        type Query {
          books(shelf: String, skip: Int, take: Int): [Book]
          catalog(page: Int, perPage: Int): Catalog
          archive(where: Where): Catalog
        }
        type Mutation { discard(id: ID!): ID, add: Book }
        input Where { shelf: String page: Int }
        type Catalog { items: [Book] featured: [Book] count: Int info: Info }
        type Info { more: Boolean }
        type Book { id: ID! title: String }";
    Schema::parse(text).unwrap()
});

const OFFSETS: &str = r#"books(shelf: $shelf, skip: $at, take: $size)
    @paged(key: "Books", offset: "skip", size: "take") { id title }"#;
const PAGES: &str = r#"catalog(page: $at, perPage: $size)
    @paged(key: "Books", page: "page", size: "perPage", total: "count") { items { id title } }"#;
const SERVER_SIZED: &str = r#"archive(where: {shelf: $shelf, page: $at})
    @paged(key: "Books", page: "where.page", firstPage: 0, hasMore: "info.more") { items { id title } }"#;
const KINDS: [&str; 3] = [OFFSETS, PAGES, SERVER_SIZED];

/// A screen with pages of three books, and its server.
struct Library {
    app: App,
    kind: &'static str,
    books: RefCell<Vec<String>>,
    home: Watch,
}

impl Library {
    fn open(kind: &'static str, books: &str) -> (Self, Watch) {
        Self::open_with(kind, books, |builder| builder)
    }

    fn open_with(
        kind: &'static str,
        books: &str,
        options: impl FnOnce(EnvironmentBuilder) -> EnvironmentBuilder,
    ) -> (Self, Watch) {
        let text = format!(
            r#"query Home {{ ...List }}
            fragment List on Query @refetchable(queryName: "More") @argumentDefinitions(
                shelf: {{type: "String"}}, at: {{type: "Int"}}, size: {{type: "Int", defaultValue: 3}}
            ) {{ {kind} }}
            mutation Discard($id: ID!, $lists: [ID!]!) {{ discard(id: $id) @deleteEdge(connections: $lists) }}
            mutation Add($lists: [ID!]!) {{ add @prependNode(connections: $lists, edgeTypeName: "Book") {{ title }} }}"#
        );
        let app = App::on(&SCHEMA, &text, options);
        let library = Self {
            home: app.watch("Home"),
            books: RefCell::new(books.split(' ').map(String::from).collect()),
            app,
            kind,
        };
        library.serve();
        let list = library.home.state().data().unwrap().fragment("List");
        let list = library.app.env.watch(list.unwrap());
        (library, list)
    }

    fn answer_to(&self, call: &Call) -> Value {
        let variables = Value::from(call.request().variables().clone());
        let number = |name: &str| variables[name].as_u64().map(|number| number as usize);
        let size = number("size")
            .filter(|_| self.kind != SERVER_SIZED)
            .unwrap_or(3);
        let offset = match self.kind {
            OFFSETS => number("at").unwrap_or(0),
            PAGES => (number("at").unwrap_or(1) - 1) * size,
            _ => number("at").unwrap_or(0) * size,
        };
        let all = self.books.borrow();
        let shelf = variables["shelf"].as_str().unwrap_or_default();
        let books: Vec<_> = all.iter().filter(|id| id.starts_with(shelf)).collect();
        let page = books.iter().skip(offset).take(size);
        let items: Value = page.map(|id| json!({"id": id, "title": id})).collect();
        let more = offset + size < books.len();
        let catalog = json!({"items": items, "count": books.len(), "info": {"more": more}});
        response(json!({"books": items, "catalog": catalog, "archive": catalog}))
    }

    /// Answers queries until none is left, and gives how many there were.
    fn serve(&self) -> usize {
        let mut served = 0;
        while let Some(call) = self.query_in_flight() {
            call.respond(self.answer_to(&call));
            served += 1;
            assert!(served < 100, "the requests do not end");
        }
        served
    }

    fn query_in_flight(&self) -> Option<Call> {
        let mut calls = self.app.network.pending().into_iter();
        calls.find(|call| matches!(call.request().name(), Some("Home" | "More")))
    }

    fn load_next(&self, list: &Watch) -> usize {
        let reply = list.load_next(3);
        let served = self.serve();
        self.app.network.run(reply).unwrap();
        served
    }

    fn lists(&self) -> Vec<DataId> {
        let lists = self
            .app
            .env
            .update(|tx| Ok(tx.connections(DataId::ROOT, "Books")));
        lists.unwrap()
    }

    fn drop_on_server(&self, id: &str) {
        self.books.borrow_mut().retain(|book| book != id);
    }

    fn discard(&self, id: &str) {
        self.drop_on_server(id);
        let discard = self
            .app
            .operation_with("Discard", json!({"id": id, "lists": self.lists()}));
        (self
            .app
            .env
            .commit(discard, response(json!({"discard": id}))))
        .unwrap();
    }

    fn delete(&self, id: &str) {
        self.drop_on_server(id);
        self.app.env.update(|tx| tx.delete(id)).unwrap();
    }

    fn add(&self, id: &str) {
        self.books.borrow_mut().insert(0, id.into());
        let add = self
            .app
            .operation_with("Add", json!({"lists": self.lists()}));
        let added = response(json!({"add": {"id": id, "title": id}}));
        self.app.env.commit(add, added).unwrap();
    }

    fn invalidate_all(&self) {
        let invalidated = self.app.env.update(|tx| {
            tx.invalidate_all();
            Ok(())
        });
        invalidated.unwrap();
    }
}

fn rows(list: &Watch) -> String {
    let data = data(list);
    let (_, field) = data.as_object().unwrap().iter().next().unwrap();
    column(field.get("items").unwrap_or(field), "/id")
}

#[test]
fn pages_join_until_the_list_ends() {
    for kind in KINDS {
        let (library, list) = Library::open(kind, "a b c d e f g");
        assert_eq!(rows(&list), "a b c");
        assert_eq!(library.load_next(&list), 1);
        assert!(list.state().has_next());
        assert_eq!(library.load_next(&list), 1);
        assert_eq!(rows(&list), "a b c d e f g");
        assert!(!list.state().has_next());
        assert_eq!(library.load_next(&list), 0);
        assert_eq!(data(&list).as_object().unwrap().len(), 1, "no state shows");
        let backward = library.app.network.run(list.load_previous(3));
        assert_eq!(backward.unwrap_err().kind(), ErrorKind::Document);
    }
}

#[test]
fn with_no_total_an_empty_page_ends_the_list_for_every_watch() {
    let (library, list) = Library::open(OFFSETS, "a b c");
    let fragment = library.home.state().data().unwrap().fragment("List");
    let other = library.app.env.watch(fragment.unwrap());
    assert!(other.state().has_next());
    library.load_next(&list);
    assert!(!other.state().has_next());
    assert!(!Library::open(PAGES, "a b c").1.state().has_next());
}

#[test]
fn a_removal_does_not_make_the_next_page_skip_a_row() {
    for kind in KINDS {
        for remove in [Library::discard, Library::delete] {
            let (library, list) = Library::open(kind, "a b c d e f g h i j k");
            remove(&library, "b");
            library.load_next(&list);
            assert!(rows(&list).starts_with("a c d e f"), "{}", rows(&list));

            // This one is gone before the server looks at the page that was asked for.
            let reply = list.load_next(3);
            remove(&library, "c");
            library.serve();
            library.app.network.run(reply).unwrap();
            assert!(rows(&list).starts_with("a d e f g h"), "{}", rows(&list));
        }
    }
}

#[test]
fn rows_that_the_server_has_pushed_down_are_not_listed_twice() {
    for kind in KINDS {
        let (library, list) = Library::open(kind, "a b c d e");
        library
            .books
            .borrow_mut()
            .splice(..0, ["w", "x", "y"].map(String::from));
        library.load_next(&list);
        assert_eq!(rows(&list), "a b c d e");
    }
}

#[test]
fn each_value_of_the_other_arguments_has_its_own_list() {
    for kind in [OFFSETS, SERVER_SIZED] {
        let (library, list) = Library::open(kind, "a1 a2 b1 b2 b3 b4 b5");
        let fragment = library.home.state().data().unwrap().fragment("List");
        let shelf = library.app.env.watch(fragment.unwrap());
        shelf.refetch_with(json!({"shelf": "b"}));
        library.serve();
        library.load_next(&shelf);
        assert_eq!(rows(&shelf), "b1 b2 b3 b4 b5");
        assert_eq!(rows(&list), "a1 a2 b1");
    }
}

#[test]
fn a_poll_keeps_the_loaded_rows_and_a_refetch_starts_over() {
    for kind in KINDS {
        let (library, list) = Library::open(kind, "a b c d e f g");
        library.load_next(&list);
        let told = Log::default();
        let fragment = library.home.state().data().unwrap().fragment("List");
        let _guard = told.follow(&library.app.env, fragment.unwrap());
        library.app.poll(&library.home);
        assert_eq!((library.serve(), told.take().len()), (1, 0));

        library.books.borrow_mut().insert(0, "new".into());
        library.app.poll(&library.home);
        assert_eq!(library.serve(), 1);
        assert_eq!(rows(&list), "new a b c d e f");

        list.refetch();
        library.serve();
        assert_eq!(rows(&list), "new a b");
    }
}

#[test]
fn a_stale_row_of_a_later_page_is_renewed() {
    for kind in KINDS {
        let (library, list) = Library::open(kind, "a b c d e f g h i j");
        library.load_next(&list);
        library.load_next(&list);
        library.drop_on_server("e");
        library.app.invalidate("e");
        library.serve();
        assert_eq!(rows(&list), "a b c d f g h i j");
        assert!(!list.state().is_stale());
    }
}

#[test]
fn an_export_goes_on_where_its_list_ended() {
    let (library, list) = Library::open(PAGES, "a b c d e f g");
    library.load_next(&list);
    let saved = library.app.env.export().unwrap().encode();
    let env = Environment::default();
    let _kept = env.restore(&RecordSource::decode(saved).unwrap()).unwrap();
    let home = env.read(library.app.operation("Home")).unwrap();
    let restored = env.watch(home.fragment("List").unwrap());
    assert_eq!(rows(&restored), "a b c d e f");
    assert!(restored.state().has_next());
}

#[test]
fn any_history_ends_on_the_servers_list() {
    let books: Vec<_> = (0..20).map(|n| format!("b{n}")).collect();
    for seed in 0..200 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (library, list) = Library::open(KINDS[seed as usize % 3], &books.join(" "));
        let (mut answers, mut history, mut is_known) =
            (Vec::<(Call, Value)>::new(), Vec::new(), true);
        for step in 0..25 {
            let shown = rows(&list);
            let row = random.choice(shown.split(' ').collect::<Vec<_>>()).unwrap();
            let action = random.u8(..12);
            history.push(format!("{action} {row}: {shown}"));
            match action {
                0..3 => drop(list.load_next(random.u32(1..5))),
                3 if !row.is_empty() => library.discard(row),
                4 if !row.is_empty() => library.delete(row),
                5 => library.add(&format!("n{step}")),
                6 => library.app.poll(&library.home),
                7 if seed % 2 == 0 => {
                    library.drop_on_server(row);
                    let at = random.usize(..=library.books.borrow().len());
                    library.books.borrow_mut().insert(at, format!("x{step}"));
                    is_known = false;
                }
                8 => library.app.env.collect().unwrap(),
                // The server runs a request now, and its answer takes a while.
                9 => answers.extend(
                    library
                        .query_in_flight()
                        .map(|call| (call.clone(), library.answer_to(&call))),
                ),
                _ if answers.is_empty() => _ = library.serve(),
                _ => deliver(&mut answers),
            }
        }
        deliver(&mut answers);
        library.serve();
        if !is_known {
            library.invalidate_all();
            library.serve();
        }
        for _ in 0..40 {
            library.load_next(&list);
        }
        let state = list.state();
        assert_eq!(
            rows(&list),
            library.books.borrow().join(" "),
            "{seed}: {history:#?}"
        );
        assert!(
            !state.is_stale() && !state.has_next(),
            "{seed}: {history:#?}"
        );
    }
}

fn deliver(answers: &mut Vec<(Call, Value)>) {
    for (call, answer) in answers.drain(..) {
        if call.is_pending() {
            call.respond(answer);
        }
    }
}

#[test]
fn a_directive_that_cannot_work_says_what_it_needs() {
    let cases = [
        (
            r#"books(skip: 0) @paged(key: "K") { id }"#,
            "either `offset` or `page`",
        ),
        (
            r#"books @paged(key: "K", offset: "skip") { id }"#,
            "the argument `skip`",
        ),
        (
            r#"catalog(page: 1) @paged(key: "K", page: "page") { count }"#,
            "a list of objects",
        ),
        (
            r#"catalog(page: 1) @paged(key: "K", page: "page") { items { id } featured { id } }"#,
            "`rows`",
        ),
        (
            r#"catalog(page: 1) @paged(key: "K", page: "page", total: "info") { items { id } }"#,
            "`info` to lead",
        ),
    ];
    for (field, needs) in cases {
        let errors = Documents::parse(&SCHEMA, &format!("{{ {field} }}")).unwrap_err();
        assert!(
            errors
                .to_string()
                .contains(&format!("`@paged` needs {needs}")),
            "{errors}"
        );
    }
}

#[test]
fn a_list_is_renewed_when_any_part_of_it_expires_and_a_further_page_makes_it_no_younger() {
    let age = Duration::from_secs(60);
    for (kind, of) in [
        (OFFSETS, "Query.books"),
        (OFFSETS, "Book"),
        (PAGES, "Query.catalog"),
        (PAGES, "Catalog"),
        (PAGES, "Catalog.items"),
        (SERVER_SIZED, "Query"),
        (SERVER_SIZED, "Book.title"),
    ] {
        let (library, list) = Library::open_with(kind, "a b c d e f g", |it| it.max_age(of, age));
        let clock = library.app.network.clock();
        clock.advance(age / 2);
        library.load_next(&list);
        let before = data(&list);
        clock.advance(age / 2);
        assert!(list.state().is_stale(), "{of}");
        library.serve();
        assert!(!list.state().is_stale(), "{of}");
        assert_eq!(data(&list), before, "{of}");
    }
}
