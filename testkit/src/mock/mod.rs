//! Made-up data for any operation or fragment.
//!
//! Every value has a *place*, such as `User:u1/friends/2`: a record and the way from it. The value
//! is a hash of the seed and the place, so two requests agree without knowing of each other. Only
//! what a draft or an argument has said of a place is remembered.

mod answer;
mod identity;
mod leaves;
mod memory;
mod options;
mod paging;
mod parts;
mod payload;
mod values;
mod words;

use std::collections::HashMap;
use std::fmt;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use parking_lot::Mutex;
use serde::Serialize;
use serde_json::{Map, Value, json};
use tasuki::network::{Network, NetworkError, OperationKind, Request, ResponseStream};
use tasuki::{Environment, EnvironmentBuilder, Error, ErrorKind, Guard, Ref, Schema, ToOperation};
use tasuki_compiler::bind::Bound;
use tasuki_compiler::{Plan, Source, compile_request};

use crate::ScriptedNetwork;
use memory::Memory;
pub use options::MockBuilder;
use options::Options;

/// The schema that `graphql!` uses in this crate, with its options, as a
/// [`&'static Schema`](tasuki::Schema).
///
/// It needs tasuki's feature `macros`. The schema's text is embedded at the call and nowhere else,
/// so a call in a test adds nothing to the app.
///
/// ```
/// let mock = tasuki_testkit::Mock::new(tasuki_testkit::schema!());
/// ```
#[macro_export]
macro_rules! schema {
    () => {{
        use $crate::__tasuki::{__private::schema_builder, Schema};
        static SCHEMA: ::std::sync::LazyLock<Schema> = ::std::sync::LazyLock::new(|| {
            let builder = schema_builder!(Schema::builder());
            builder.build().expect("it was checked at compile time")
        });
        &*SCHEMA
    }};
}

/// A server that makes up its data. Clones share what it has been told.
///
/// It gives a ready reference to any [`fragment`](Self::fragment) and a [`response`](Self::response)
/// to any operation, and as a [`Network`] it lets an app run with no server.
///
/// ```
/// use tasuki::graphql;
/// use tasuki_testkit::{Mock, schema};
///
/// graphql! { fragment Card on User { name email } }
///
/// let mock = Mock::new(schema!());
/// let env = mock.environment().build();
/// let user = mock.fragment(&env, Card::on("u1"), Card::draft().name("Ann"))?;
///
/// let card = env.read(&user)?;
/// assert_eq!(card.name, "Ann");
/// assert!(card.email.is_some_and(|email| email.ends_with("@example.com")));
/// # Ok::<(), tasuki::Error>(())
/// ```
///
/// A *draft* sets the fields that a test cares about. It is a draft from `graphql!`, JSON in the
/// shape of the response's `data`, or `()` for none. The mock remembers it: once a draft has named
/// `u1` Ann, every later answer does. All else follows from the seed, on any platform and in any
/// order of requests.
#[derive(Clone)]
pub struct Mock(Arc<Shared>);

/// The text of a request, and the name of the operation in it.
type Sent = (String, Option<String>);

struct Shared {
    options: Options,
    memory: Mutex<Memory>,
    plans: Mutex<HashMap<Sent, Arc<Plan>>>,
    /// Keep the records of fragments, which no query reaches.
    retains: Mutex<Vec<Guard>>,
    /// Lends its executor and its clock. It gets no calls.
    runner: ScriptedNetwork,
}

impl Mock {
    /// A mock with the default options. For typed documents, pass [`schema!()`](crate::schema).
    pub fn new(schema: &Schema) -> Self {
        Self::with(Options::new(schema))
    }

    /// Starts a mock with a seed, list lengths, union members or values of your choice.
    pub fn builder(schema: &Schema) -> MockBuilder {
        MockBuilder(Options::new(schema))
    }

    fn with(options: Options) -> Self {
        Self(Arc::new(Shared {
            options,
            memory: Mutex::default(),
            plans: Mutex::default(),
            retains: Mutex::default(),
            runner: ScriptedNetwork::new(),
        }))
    }

    /// Starts an environment for a test. This mock is its network, its time stands still, and its
    /// requests are answered in [`settle`](Self::settle) and [`run`](Self::run).
    ///
    /// An app that should run by itself takes `Environment::builder().network(mock)`.
    pub fn environment(&self) -> EnvironmentBuilder {
        self.0.runner.environment().network(self.clone())
    }

    /// Answers all that its [environments](Self::environment) have asked, on this thread.
    pub fn settle(&self) {
        self.0.runner.settle();
    }

    /// [Settles](Self::settle), and gives the result of a reply or any other future.
    ///
    /// # Panics
    /// If the future would wait for something else. A test fails here and does not hang.
    #[track_caller]
    pub fn run<F: IntoFuture>(&self, future: F) -> F::Output {
        self.0.runner.run(future)
    }

    /// Writes all that a fragment and its spreads select into `env`, and gives the reference to
    /// pass to a component. The records are retained for as long as the mock lives.
    ///
    /// `on` says which fragment, with which arguments and for which id, as in `UserRow::on("u1")`.
    /// The result is on the record that the id stands for, such as `User:u1` with ids per type.
    ///
    /// # Errors
    /// If the draft does not fit the fragment, or the store has one of its ids on another type.
    pub fn fragment<T>(
        &self,
        env: &Environment,
        on: Ref<T>,
        draft: impl Serialize,
    ) -> Result<Ref<T>, Error> {
        let mut selector = on.selector().clone();
        let (bound, id) = (&selector.bound, selector.id.as_str());
        let (id, data) = self.with_draft(draft, |options, memory, draft| {
            answer::fragment(options, memory, bound, id, draft)
        })?;
        selector.id = id.into();
        let reference = Ref::new(selector);
        let retain = env.retain(reference.untyped())?;
        env.update(|tx| tx.write(reference.untyped(), data))?;
        self.0.retains.lock().push(retain);
        Ok(reference)
    }

    /// A whole response, `{"data": ..}`, for [`Environment::commit`] or
    /// [`Call::respond`](crate::Call::respond). What is deferred or streamed is in place.
    ///
    /// Each response to a mutation or a subscription is a new event, with new ids for what it creates.
    ///
    /// # Errors
    /// If the operation is not of this mock's schema, or the draft does not fit it.
    pub fn response(
        &self,
        operation: impl ToOperation,
        draft: impl Serialize,
    ) -> Result<Value, Error> {
        let operation = operation.to_operation()?;
        // It selects only client fields.
        if operation.text().is_empty() {
            return Ok(json!({"data": {}}));
        }
        let bound = self.bind(operation.text(), operation.name(), operation.variables())?;
        Ok(json!({"data": self.data(&bound, draft)?}))
    }

    /// The same as [`response`](Self::response), for a [request](crate::Call::request) that was sent.
    ///
    /// # Errors
    /// If the request is not of this mock's schema, or the draft does not fit it.
    pub fn response_to(&self, request: &Request, draft: impl Serialize) -> Result<Value, Error> {
        let bound = self.bind(request.text(), request.name(), request.variables())?;
        Ok(json!({"data": self.data(&bound, draft)?}))
    }

    fn parts(&self, request: &Request) -> Result<Vec<Value>, Error> {
        let bound = self.bind(request.text(), request.name(), request.variables())?;
        let data = self.data(&bound, ())?;
        if request.is_incremental() {
            return Ok(parts::split(&bound, data));
        }
        Ok(vec![json!({"data": data})])
    }

    fn data(&self, bound: &Bound, draft: impl Serialize) -> Result<Value, Error> {
        self.with_draft(draft, |options, memory, draft| {
            answer::operation(options, memory, bound, draft)
        })
    }

    /// Answers with the memory at hand. A draft that is refused leaves nothing of itself there.
    fn with_draft<R>(
        &self,
        draft: impl Serialize,
        answer: impl FnOnce(&Options, &mut Memory, Option<&Value>) -> Result<R, Error>,
    ) -> Result<R, Error> {
        let draft = serde_json::to_value(draft).map_err(|cause| {
            let message = format!("the draft cannot be turned into JSON: {cause}");
            Error::new(ErrorKind::Response, message)
        })?;
        let mut memory = self.0.memory.lock();
        if draft.is_null() {
            return answer(&self.0.options, &mut memory, None);
        }
        let before = memory.clone();
        answer(&self.0.options, &mut memory, Some(&draft)).inspect_err(|_| *memory = before)
    }

    /// Goes by the text alone, as a server does, so it answers just what was really asked.
    fn bind(
        &self,
        text: &str,
        name: Option<&str>,
        variables: &Map<String, Value>,
    ) -> Result<Arc<Bound>, Error> {
        let key = (text.to_owned(), name.map(str::to_owned));
        let mut plans = self.0.plans.lock();
        if let Some(plan) = plans.get(&key) {
            return Ok(Bound::operation(plan, variables.clone()));
        }
        let source = Source {
            name: name.unwrap_or("request"),
            text,
        };
        let compiled = compile_request(&self.0.options.schema, source)?;
        let plan = match (name, compiled.operations.as_slice()) {
            (Some(name), _) => compiled.operation(name),
            (None, [only]) => Some(only),
            (None, _) => None,
        };
        let Some(plan) = plan else {
            let wanted = name.map_or("just one operation".into(), |name| format!("`{name}`"));
            let message = format!("the text of the request does not define {wanted}");
            return Err(Error::new(ErrorKind::Document, message));
        };
        plans.insert(key, plan.clone());
        Ok(Bound::operation(plan, variables.clone()))
    }
}

/// Answers at once, with a second part for what is deferred or streamed. A subscription gets one
/// event and stays open.
impl Network for Mock {
    fn execute(&self, request: Request) -> ResponseStream {
        let parts = match self.parts(&request) {
            Ok(parts) => parts,
            Err(error) => {
                let error = NetworkError::other(format!("the mock has no answer: {error}"));
                return ResponseStream::new(stream::iter([Err(error)]));
            }
        };
        let parts = stream::iter(parts).map(|part| Ok(part.into()));
        match request.kind() {
            OperationKind::Subscription => ResponseStream::new(parts.chain(stream::pending())),
            OperationKind::Query | OperationKind::Mutation => ResponseStream::new(parts),
        }
    }
}

impl fmt::Debug for Mock {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Mock").field(&self.0.options).finish()
    }
}
