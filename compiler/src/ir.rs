//! Resolved definitions: what is left of a document once the schema has been consulted.
//!
//! Everything that the run time needs from the schema is copied in here, so that `graphql!` can
//! embed a definition and leave the schema behind.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use crate::Name;

/// One operation or fragment, resolved without looking inside the fragments that it spreads.
#[derive(Debug, Clone, PartialEq)]
pub struct Definition {
    /// Its name; `None` for an anonymous operation.
    pub name: Option<Name>,
    /// The kind of operation, or `None` for a fragment.
    pub operation: Option<OperationKind>,
    /// The root type of an operation, or the type condition of a fragment.
    pub ty: Arc<CompositeType>,
    /// An operation's variables, or a fragment's `@argumentDefinitions`.
    pub variables: Vec<VariableDefinition>,
    /// What it selects.
    pub selections: Vec<Selection>,
    /// The distinct fragments that it spreads; [`Spread::fragment`] indexes this.
    pub spreads: Vec<Name>,
    /// `@throwOnFieldError`.
    pub throw_on_field_error: bool,
    /// `@catch` on the definition itself.
    pub catch: Option<CatchTo>,
    /// `@relay(plural: true)`.
    pub plural: bool,
    /// `@refetchable`.
    pub refetch: Option<Refetch>,
    /// Every place where it uses a variable or one of its own arguments.
    pub uses: Vec<VariableUse>,
    /// Its directives that are for the server.
    pub directives: Vec<Directive>,
    /// What `@cacheControl` says of the fields that it selects.
    pub max_ages: Vec<MaxAge>,
    /// Whether it is the fragment that a field is computed from; false once decoded.
    pub computes: bool,
    /// Its name, or its first token if it has none.
    pub span: Span,
}

/// A definition together with the fragments that it spreads, in the order of [`Definition::spreads`].
pub struct Linked {
    /// The definition.
    pub definition: Definition,
    /// Its fragments.
    pub fragments: Vec<Arc<Linked>>,
    /// Whether it or any of its fragments has [`Definition::max_ages`].
    pub has_max_ages: bool,
    /// If a field is computed from it: the function, in a form that the store knows.
    pub function: OnceLock<Box<dyn Any + Send + Sync>>,
}

/// How long a field, or each field of a type, stays fresh.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct MaxAge {
    /// The type of the record.
    pub ty: Name,
    /// The field's name; `None` for all that have no age of their own.
    pub field: Option<Name>,
    /// The age.
    pub seconds: u64,
}

/// A range of bytes in the text of a document. Spans are not encoded: a decoded one is empty.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Span {
    /// The first byte.
    pub start: usize,
    /// The byte after the last.
    pub end: usize,
}

/// One `$name` in an argument.
#[derive(Debug, Clone, PartialEq)]
pub struct VariableUse {
    /// The name, without the `$`.
    pub name: Name,
    /// The type expected there; `None` inside a custom scalar or the arguments of an unchecked spread.
    pub ty: Option<Name>,
    /// Whether that place has a default, so that a nullable variable may fill a non-null place.
    pub has_default: bool,
    /// Whether it is sent as the field of a `@oneOf` input; false once decoded.
    pub in_one_of: bool,
    /// The `$name`.
    pub span: Span,
}

/// A directive that the server's schema declares, sent as it was written.
#[derive(Debug, Clone, PartialEq)]
pub struct Directive {
    /// Its name, without the `@`.
    pub name: Name,
    /// Its arguments.
    pub arguments: Vec<(Name, Input)>,
}

/// What an operation does on the server.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum OperationKind {
    /// Reads data.
    Query,
    /// Changes data.
    Mutation,
    /// Delivers events until it is cancelled.
    Subscription,
}

/// A variable of an operation, or an argument of a fragment.
#[derive(Debug, Clone, PartialEq)]
pub struct VariableDefinition {
    /// Its name, without the `$`.
    pub name: Name,
    /// Its type as GraphQL spells it, such as `[ID!]!`.
    pub ty: Name,
    /// Its default, a constant.
    pub default: Option<Input>,
    /// Its directives that are for the server.
    pub directives: Vec<Directive>,
    /// Its name.
    pub span: Span,
}

/// An object type, interface or union.
#[derive(Debug, Clone, PartialEq)]
pub struct CompositeType {
    /// Its name.
    pub name: Name,
    /// Whether it is an interface or a union.
    pub is_abstract: bool,
    /// The object types that it stands for, sorted by name. An object type stands for itself.
    pub possible: Vec<ObjectType>,
    /// How to identify an object of a type that the schema does not know.
    pub unknown_identity: Identity,
    /// Declared by a client schema: never sent.
    pub client: bool,
}

/// An object type.
#[derive(Debug, Clone, PartialEq)]
pub struct ObjectType {
    /// Its name.
    pub name: Name,
    /// How its objects are identified.
    pub identity: Identity,
    /// The types that its objects may turn into.
    pub family: Option<Box<Family>>,
}

/// An interface or union whose members may turn into one another under one id.
#[derive(Debug, Clone, PartialEq)]
pub struct Family {
    /// Its name, which stands for each member's in an id such as `Permit:7`.
    pub name: Name,
    /// Its object types.
    pub members: Vec<Name>,
}

/// Where an object's data id comes from. An object that lacks the fields falls back to its path.
#[derive(Debug, Clone, PartialEq)]
pub enum Identity {
    /// The path from the nearest record that has an id.
    Path,
    /// The `id` field.
    Id,
    /// `Type:id`.
    TypeAndId,
    /// `Type:{"field":value}` over these leaf fields.
    Fields(Vec<Name>),
}

/// One entry of a selection set.
#[derive(Debug, Clone, PartialEq)]
pub struct Selection {
    /// `@include` and `@skip`; all must pass.
    pub conditions: Vec<Condition>,
    /// Added by the compiler to identify records, or to fetch the inputs of a computed field: sent
    /// and stored, but not read.
    ///
    /// A generated `id` or key field has an alias where the types of an interface or union
    /// disagree about its type, so it is known by [`Field::name`].
    pub generated: bool,
    /// What is selected.
    pub kind: SelectionKind,
    /// Its directives that are for the server.
    pub directives: Vec<Directive>,
}

/// The three things that a selection can be.
#[derive(Debug, Clone, PartialEq)]
pub enum SelectionKind {
    /// A field, `__typename` and `__id` included.
    Field(Box<Field>),
    /// `... on Type { }`.
    Inline(Inline),
    /// `...Fragment`.
    Spread(Spread),
}

/// `@include(if:)` or `@skip(if:)`.
#[derive(Debug, Clone, PartialEq)]
pub struct Condition {
    /// The `if` argument.
    pub value: Input,
    /// The value for which the selection applies: `true` for `@include`.
    pub passes_when: bool,
}

/// A selected field.
#[derive(Debug, Clone, PartialEq)]
pub struct Field {
    /// Its name in the schema.
    pub name: Name,
    /// Its key in a response: the alias, or else the name.
    pub response_key: Name,
    /// Its arguments as written, without the schema's defaults.
    pub arguments: Vec<(Name, Input)>,
    /// How many lists wrap its type.
    pub list_depth: u8,
    /// What is inside those lists.
    pub content: Content,
    /// Declared by a client schema, or `__id`: never sent.
    pub client: bool,
    /// `@required`.
    pub required: Option<RequiredAction>,
    /// `@catch`.
    pub catch: Option<CatchTo>,
    /// `@connection` or `@paged`.
    pub connection: Option<Connection>,
    /// `@appendEdge` and its kin.
    pub effects: Vec<Effect>,
    /// `@stream`.
    pub stream: Option<Stream>,
    /// Its type as the schema spells it, such as `[User!]`.
    pub ty: Name,
    /// Not written, but added for `@connection` or `@refetchable`, and read like any other field.
    pub implied: bool,
    /// `@computed`. Such a field is [`client`](Self::client) too.
    pub computed: Option<Computed>,
    /// Its response key.
    pub span: Span,
}

/// Where a computed field comes from. A generated spread of the same fragment stands beside it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Computed {
    /// The fragment of its inputs, as in [`Spread::fragment`]. It takes the field's arguments.
    pub fragment: usize,
    /// Whether it is null only when it has failed.
    pub is_non_null: bool,
}

/// The named type of a field.
#[derive(Debug, Clone, PartialEq)]
pub enum Content {
    /// A built-in scalar or an enum: never a JSON object or array.
    Primitive,
    /// A custom scalar: any JSON.
    Opaque,
    /// An object with selections.
    Object(Arc<CompositeType>, Vec<Selection>),
}

/// An inline fragment.
#[derive(Debug, Clone, PartialEq)]
pub struct Inline {
    /// Its type condition, if it has one.
    pub on: Option<Arc<CompositeType>>,
    /// `@alias`, with its default filled in.
    pub alias: Option<Name>,
    /// `@catch`, which needs an alias.
    pub catch: Option<CatchTo>,
    /// `@defer`.
    pub defer: Option<Defer>,
    /// What it selects.
    pub selections: Vec<Selection>,
    /// Its type condition, or else the token after its `...`.
    pub span: Span,
}

/// A fragment spread.
#[derive(Debug, Clone, PartialEq)]
pub struct Spread {
    /// An index into [`Definition::spreads`] and [`Linked::fragments`].
    pub fragment: usize,
    /// `@arguments`.
    pub arguments: Vec<(Name, Input)>,
    /// `false` under `@relay(mask: false)`.
    pub masked: bool,
    /// `@alias`, with its default filled in.
    pub alias: Option<Name>,
    /// `@defer`.
    pub defer: Option<Defer>,
    /// For the inputs of a computed field: a digest of that field and its arguments.
    pub site: Option<Site>,
    /// Whether the resolver saw the fragment and checked its type and arguments. If not, linking does.
    pub checked: bool,
    /// The fragment's name.
    pub span: Span,
    /// The name and the value of each of [`Spread::arguments`]; empty once decoded.
    pub argument_spans: Vec<(Span, Span)>,
}

/// Tells apart the inputs of computed fields that are selected on one object.
///
/// `small: picture(size: 8) large: picture(size: 64)` needs `avatar(size: $size)` twice, and no
/// alias in the fragment could keep those from conflicting. So such a field is sent under a key
/// that ends in its site.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Site {
    /// The digest.
    pub digest: u64,
}

/// An argument value.
#[derive(Debug, Clone, PartialEq)]
pub enum Input {
    /// `null`, a Boolean, a number or a string.
    Scalar(serde_json::Value),
    /// The digits of an integer beyond 64 bits, which are sent as they were written.
    BigInt(Name),
    /// An enum value, which a storage key prints as a string.
    Enum(Name),
    /// An argument of the enclosing fragment if it has one of this name, else a variable of the operation.
    Variable(Name),
    /// A list.
    List(Vec<Input>),
    /// An input object.
    Object(Vec<(Name, Input)>),
}

/// What `@required` does about a null, beside making the parent null.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RequiredAction {
    /// Nothing.
    None,
    /// Logs it.
    Log,
    /// Fails the read.
    Throw,
}

/// What `@catch` turns errors into.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum CatchTo {
    /// A result.
    Result,
    /// Null.
    Null,
}

/// The arguments that choose a page of a list, and not the list.
pub const PAGING_ARGUMENTS: [&str; 4] = ["first", "after", "last", "before"];

/// `@connection` or `@paged`.
#[derive(Debug, Clone, PartialEq)]
pub struct Connection {
    /// Its `key`.
    pub key: Name,
    /// The arguments that tell its lists apart: `filters`, or else all but those that choose a page.
    pub filters: Vec<Name>,
    /// Present for `@paged`.
    pub numbering: Option<Box<Numbering>>,
}

/// How a `@paged` field chooses a page and gives its rows. An empty path stands for none.
#[derive(Debug, Clone, PartialEq)]
pub struct Numbering {
    /// The path of the argument that takes the offset or the page number.
    pub position: Vec<Name>,
    /// The number of the first page; `None` for offsets.
    pub first_page: Option<u64>,
    /// The path of the argument that takes the size of a page.
    pub size: Vec<Name>,
    /// The response key of the rows, unless the field is the list itself.
    pub rows: Option<Name>,
    /// The fields that lead to the length of the whole list.
    pub total: Vec<Name>,
    /// The fields that lead to whether there are more rows.
    pub has_more: Vec<Name>,
}

/// A change to the store that a field of a response asks for.
#[derive(Debug, Clone, PartialEq)]
pub enum Effect {
    /// `@appendEdge`, `@prependEdge`, `@appendNode` or `@prependNode`.
    Insert {
        /// The ids of the connections.
        connections: Input,
        /// Whether it goes last.
        append: bool,
        /// `edgeTypeName` when the field holds a node; `None` when it holds an edge.
        edge_type: Option<Name>,
    },
    /// `@deleteEdge`.
    DeleteEdge {
        /// The ids of the connections.
        connections: Input,
    },
    /// `@deleteRecord`.
    DeleteRecord,
}

/// `@defer`.
#[derive(Debug, Clone, PartialEq)]
pub struct Defer {
    /// Its `if` argument.
    pub condition: Option<Input>,
    /// Its `label`.
    pub label: Option<Name>,
}

/// `@stream`.
#[derive(Debug, Clone, PartialEq)]
pub struct Stream {
    /// Its `if` argument.
    pub condition: Option<Input>,
    /// Its `label`.
    pub label: Option<Name>,
    /// Its `initialCount`.
    pub initial_count: Option<Input>,
}

/// `@refetchable`.
#[derive(Debug, Clone, PartialEq)]
pub struct Refetch {
    /// The name of the query that fetches the fragment alone.
    pub query_name: Name,
    /// The field of the query type that leads to the fragment's object, such as `node(id: $id)`,
    /// holding only generated selections. `None` for a fragment on the query type.
    pub via: Option<Box<Field>>,
    /// The query type.
    pub query_type: Arc<CompositeType>,
    /// The variable that takes the object's `id`, when `via` needs one.
    pub id_variable: Option<Name>,
    /// The fragment's one connection, when its paging arguments are variables.
    pub paging: Option<Paging>,
}

/// How a refetchable fragment pages through its connection.
#[derive(Debug, Clone, PartialEq)]
pub struct Paging {
    /// The response keys and aliases from the fragment's object to the connection.
    pub path: Vec<Name>,
    /// The variables behind `first` and `after`.
    pub forward: Option<PagingVariables>,
    /// The variables behind `last` and `before`.
    pub backward: Option<PagingVariables>,
    /// Present for `@paged`, which has neither of those.
    pub numbered: Option<NumberedPaging>,
}

/// The variables that choose a page of a `@paged` list.
#[derive(Debug, Clone, PartialEq)]
pub struct NumberedPaging {
    /// The offset or the page number.
    pub position: Name,
    /// The size of a page, if that is a variable.
    pub size: Option<Name>,
    /// See [`Numbering::first_page`].
    pub first_page: Option<u64>,
    /// See [`Numbering::rows`].
    pub rows: Option<Name>,
}

/// The variables for one direction of paging.
#[derive(Debug, Clone, PartialEq)]
pub struct PagingVariables {
    /// The page size.
    pub count: Name,
    /// The cursor.
    pub cursor: Name,
}
