//! Local edits.

use std::borrow::Cow;
use std::cell::RefCell;
use std::fmt;

use tasuki_compiler::Name;
use tasuki_normalizer::{Limits, Root};
use tasuki_store::Writer;

use crate::target::{Selectors, input_bytes};
use crate::temporary::TemporaryIds;
use crate::{
    DataId, Error, ErrorKind, FieldKey, FieldValue, Output, Record, RecordSource, Target, Writable,
};

/// The store as an updater sees it. Its edits take effect together, or not at all if the updater
/// returns an error or panics.
///
/// A local edit or a mutation's updater sees committed data. An optimistic updater also sees the
/// optimistic updates before it.
///
/// ```
/// use tasuki::{DataId, Environment, FieldValue};
///
/// let env = Environment::default();
/// env.update(|tx| {
///     tx.create("u1", "User")?;
///     tx.set("u1", "name", "Ann")?;
///     tx.set(DataId::ROOT, "me", FieldValue::link("u1"))
/// })?;
/// assert_eq!(env.update(|tx| Ok(tx.get("u1", "name")))?, Some("Ann".into()));
/// # Ok::<(), tasuki::Error>(())
/// ```
pub struct Transaction<'a> {
    /// In a cell, as a read must first put the connections that are being edited back in their records.
    writer: RefCell<Writer<'a>>,
    limits: Limits,
    /// An updater may have captured a temporary id whose real one has come since.
    ids: &'a TemporaryIds,
    invalidates_misses: bool,
}

impl<'a> Transaction<'a> {
    pub(crate) fn new(writer: &'a mut Writer<'_>, limits: Limits, ids: &'a TemporaryIds) -> Self {
        let writer = RefCell::new(writer.reborrow());
        Self {
            writer,
            limits,
            ids,
            invalidates_misses: false,
        }
    }

    /// From now on, a record in which something is sought in vain becomes stale: the storage may
    /// have what the updater would have edited.
    pub(crate) fn invalidate_misses(&mut self) {
        self.invalidates_misses = true;
    }

    #[inline(always)]
    fn note_lookup(&self, id: &str, is_found: bool) {
        if tasuki_compiler::usage::STORAGE.is_possible() && self.invalidates_misses && !is_found {
            self.writer.borrow_mut().invalidate(id);
        }
    }

    /// Reads an operation or fragment, with this transaction's edits so far.
    ///
    /// # Errors
    /// As [`Environment::read`](crate::Environment::read).
    pub fn read<G: Target>(&self, target: G) -> Result<G::Output, Error> {
        let selectors = self.ids.real_selectors(target.selectors()?);
        let snapshots = selectors
            .as_slice()
            .iter()
            .map(|s| self.writer.borrow_mut().read(s));
        Output::from_snapshots(&snapshots.collect::<Vec<_>>())
    }

    /// Writes data through a query or fragment, as if a server had sent it.
    ///
    /// # Errors
    /// If the data is of the wrong shape, gives one id to two types, or has a page that does not
    /// join its connection.
    pub fn write<G>(&mut self, target: G, data: <G::Output as Writable>::Input) -> Result<(), Error>
    where
        G: Target<Output: Writable>,
    {
        let data = input_bytes::<G::Output>(data, self.limits)?;
        let selectors = self.ids.real_selectors(target.selectors()?);
        match self.ids.get() {
            Some(registry) => self.write_json(&selectors, &registry.real_data(&data)),
            None => self.write_json(&selectors, &data),
        }
    }

    fn write_json(&mut self, selectors: &Selectors, data: &[u8]) -> Result<(), Error> {
        let Selectors::One(selector) = selectors else {
            return Err(Error::new(
                ErrorKind::Update,
                "write to one reference at a time",
            ));
        };
        let writer = self.writer.get_mut();
        let root = Root {
            set: selector.bound.writer(),
            id: &selector.id,
            type_name: writer.type_name(&selector.id),
        };
        tasuki_compiler::usage::WRITTEN_DATA.note();
        let type_of = |id: &str| writer.type_name(id).map(Name::new);
        let source = tasuki_normalizer::data(root, data, self.limits, &type_of)?;
        let merged = writer.merge(&source)?;
        merged.unplaced.into_iter().next().map_or(Ok(()), Err)
    }

    /// Whether there is a record `id` that has not been deleted.
    pub fn contains(&self, id: impl AsRef<str>) -> bool {
        let id = self.ids.real_text(id.as_ref());
        let is_there = self.writer.borrow().type_name(&id).is_some();
        self.note_lookup(&id, is_there);
        is_there
    }

    /// A copy of a record.
    pub fn record(&self, id: impl AsRef<str>) -> Option<Record> {
        let id = self.ids.real_text(id.as_ref());
        let record = self.writer.borrow_mut().record(&id);
        self.note_lookup(&id, record.is_some());
        record
    }

    /// The value of a field; `None` if it or its record is missing.
    pub fn get(&self, id: impl AsRef<str>, field: impl Into<FieldKey>) -> Option<FieldValue> {
        let field = self.real_key(field.into());
        let id = self.ids.real_text(id.as_ref());
        let value = self.writer.borrow_mut().get(&id, &field);
        self.note_lookup(&id, value.is_some());
        value
    }

    /// Sets a field to a scalar, a [link](FieldValue::link) or a list.
    ///
    /// # Errors
    /// If there is no such record.
    pub fn set(
        &mut self,
        id: impl AsRef<str>,
        field: impl Into<FieldKey>,
        value: impl Into<FieldValue>,
    ) -> Result<(), Error> {
        let (field, mut value) = (self.real_key(field.into()), value.into());
        if let Some(registry) = self.ids.get() {
            registry.make_value_real(&mut value);
        }
        self.writer
            .get_mut()
            .set(&self.ids.real_text(id.as_ref()), &field, value)
    }

    #[inline]
    fn real_key(&self, key: FieldKey) -> FieldKey {
        match self.ids.real_text(key.as_str()) {
            Cow::Owned(real) => real.into(),
            Cow::Borrowed(_) => key,
        }
    }

    /// Makes a record with no fields.
    ///
    /// # Errors
    /// If the record exists.
    pub fn create(&mut self, id: impl AsRef<str>, type_name: &str) -> Result<(), Error> {
        self.writer
            .get_mut()
            .create(&self.ids.real_text(id.as_ref()), type_name)
    }

    /// Deletes a record. Links to it read as null, and it drops out of lists and connections.
    ///
    /// # Errors
    /// If it is the root.
    pub fn delete(&mut self, id: impl AsRef<str>) -> Result<(), Error> {
        self.writer
            .get_mut()
            .delete(&self.ids.real_text(id.as_ref()))
    }

    /// Merges records, field by field.
    ///
    /// # Errors
    /// If the store has one of the ids on another type.
    pub fn publish(&mut self, records: &RecordSource) -> Result<(), Error> {
        self.writer.get_mut().publish(records)
    }

    /// Makes a record stale, with the id-less objects and the connections beneath it. Each field is
    /// fresh again once a request that is sent after this has answered for it, or an edit has set
    /// it. The record need not be in the store yet.
    ///
    /// In an optimistic update, invalidation does nothing.
    pub fn invalidate(&mut self, id: impl AsRef<str>) {
        self.writer
            .get_mut()
            .invalidate(&self.ids.real_text(id.as_ref()));
    }

    /// Invalidates every record of an object type, and every list that could hold one.
    pub fn invalidate_type(&mut self, type_name: &str) {
        self.writer.get_mut().invalidate_type(type_name);
    }

    /// Invalidates everything.
    pub fn invalidate_all(&mut self) {
        self.writer.get_mut().invalidate_all();
    }

    /// The ids of the connections that `parent` holds under `@connection(key:)`, one for each set of
    /// filters that was fetched. [`DataId::connection`] gives the id for one set.
    ///
    /// Those that only a [storage](crate::EnvironmentBuilder::storage) has cannot be edited, and
    /// become stale there.
    pub fn connections(&self, parent: impl AsRef<str>, key: &str) -> Vec<DataId> {
        let parent = self.ids.real_text(parent.as_ref());
        let connections = self.writer.borrow_mut().connections(&parent, key);
        self.note_lookup(&parent, !connections.is_empty());
        connections
    }

    /// Adds the record `edge` at the end of a connection, as `@appendEdge` does.
    /// Gives `false` if the connection was never fetched or has the node already.
    ///
    /// # Errors
    /// If there is no record `edge`.
    pub fn append_edge(
        &mut self,
        connection: impl AsRef<str>,
        edge: impl AsRef<str>,
    ) -> Result<bool, Error> {
        self.writer.get_mut().insert_edge(
            &self.ids.real_text(connection.as_ref()),
            &self.ids.real_text(edge.as_ref()),
            None,
            true,
        )
    }

    /// Adds the record `edge` at the start of a connection, as `@prependEdge` does.
    /// Gives `false` if the connection was never fetched or has the node already.
    ///
    /// # Errors
    /// If there is no record `edge`.
    pub fn prepend_edge(
        &mut self,
        connection: impl AsRef<str>,
        edge: impl AsRef<str>,
    ) -> Result<bool, Error> {
        self.writer.get_mut().insert_edge(
            &self.ids.real_text(connection.as_ref()),
            &self.ids.real_text(edge.as_ref()),
            None,
            false,
        )
    }

    /// Adds a new edge to `node` at the end of a connection, as `@appendNode` does.
    /// Gives `false` if the connection was never fetched or has the node already.
    ///
    /// # Errors
    /// If there is no record `node`.
    pub fn append_node(
        &mut self,
        connection: impl AsRef<str>,
        node: impl AsRef<str>,
        edge_type: &str,
    ) -> Result<bool, Error> {
        self.writer.get_mut().insert_edge(
            &self.ids.real_text(connection.as_ref()),
            &self.ids.real_text(node.as_ref()),
            Some(edge_type),
            true,
        )
    }

    /// Adds a new edge to `node` at the start of a connection, as `@prependNode` does.
    /// Gives `false` if the connection was never fetched or has the node already.
    ///
    /// # Errors
    /// If there is no record `node`.
    pub fn prepend_node(
        &mut self,
        connection: impl AsRef<str>,
        node: impl AsRef<str>,
        edge_type: &str,
    ) -> Result<bool, Error> {
        self.writer.get_mut().insert_edge(
            &self.ids.real_text(connection.as_ref()),
            &self.ids.real_text(node.as_ref()),
            Some(edge_type),
            false,
        )
    }

    /// Removes the edges to `node` from a connection, as `@deleteEdge` does. Gives whether it had any.
    ///
    /// # Errors
    /// None at present; it returns a result as the other edits do.
    pub fn delete_edge(
        &mut self,
        connection: impl AsRef<str>,
        node: impl AsRef<str>,
    ) -> Result<bool, Error> {
        Ok(self.writer.get_mut().delete_edge(
            &self.ids.real_text(connection.as_ref()),
            &self.ids.real_text(node.as_ref()),
        ))
    }
}

impl fmt::Debug for Transaction<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}
