//! One pass over a response's `data`, led by the plan.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use tasuki_compiler::Cut;
use tasuki_compiler::Name;
use tasuki_compiler::bind::{
    Layout, WriteContent, WriteField, WriteSet, WriteVariant, is_too_deep,
};
use tasuki_compiler::hash::HashSet;
use tasuki_compiler::{sort_by, usage};
use tasuki_store::flat::{Cell, Count, Entry, FlatSource, HandledField, Span};
use tasuki_store::{DataId, Error, ErrorKind, is_long_number, too_deep};

use crate::failures::Failures;
use crate::ids::{PathIds, append, own_id, stored_type};
use crate::path::Path;
use crate::scanner::{Result, Scanner, unescape};
use crate::{Root, TypeOf};

/// Typical bytes of response for each object and each value, to size buffers once.
const BYTES_PER_ENTRY: usize = 48;
const BYTES_PER_CELL: usize = 16;
/// Buffers of larger responses grow as needed, so that a guess cannot claim much memory.
const PRESIZED_BYTES: usize = 16 << 20;

pub(crate) struct Objects<'s, 'a> {
    scanner: &'s mut Scanner<'a>,
    source: FlatSource,
    path_ids: PathIds,
    id_limit: usize,
    /// The items of the lists that are open.
    items: Vec<Cell>,
    handled: Vec<(Vec<usize>, HandledField)>,
    /// The pages of the objects that are open, each after its entry and the index of its field.
    pages: Vec<((u32, usize), Cell)>,
    /// What markers said of types that the schema lacks: type, abstract type, membership.
    memberships: HashSet<(Name, Name, bool)>,
    /// The selections of each entry, if the caller wants them.
    pub variants: Option<Vec<Arc<WriteVariant>>>,
    /// Present for data that the app has written.
    pub type_of: Option<TypeOf<'s>>,
}

impl<'s, 'a> Objects<'s, 'a> {
    pub fn new(scanner: &'s mut Scanner<'a>) -> Self {
        Self::filling(FlatSource::default(), scanner)
    }

    /// The same, with the buffers of an empty `source`.
    #[inline]
    pub fn filling(mut source: FlatSource, scanner: &'s mut Scanner<'a>) -> Self {
        let length = scanner.text.len();
        // One copy of the whole text is quicker than one for each string.
        source.text.reserve(length + length / 2 + 64);
        source.text.push_str(scanner.text);
        source
            .entries
            .reserve(length.min(PRESIZED_BYTES) / BYTES_PER_ENTRY + 2);
        source
            .cells
            .reserve(length.min(PRESIZED_BYTES) / BYTES_PER_CELL + 2);
        Self {
            id_limit: scanner.limits.id_bytes(),
            scanner,
            source,
            path_ids: PathIds::default(),
            items: Vec::new(),
            handled: Vec::new(),
            pages: Vec::new(),
            memberships: HashSet::default(),
            variants: None,
            type_of: None,
        }
    }

    /// Normalizes the object that comes next.
    pub fn root(&mut self, root: Root<'_>, failures: Option<&Failures>) -> Result<FlatSource> {
        let path = Path::root(failures);
        if self.scanner.peek() != b'{' {
            return Err(self.wrong_shape("an object", &path));
        }
        let variant = self.variant(root.set, root.type_name, &path)?;
        self.fields(&variant, &path)?;
        let id = append(&mut self.source.text, |text| text.push_str(root.id));
        self.source.entries[0].id = id;
        self.source.entries[0].keyed = !DataId::path_prefix(root.id).is_empty();
        self.path_ids.settle(&mut self.source, self.id_limit)?;

        if usage::has_handles() {
            sort_by(&mut self.handled, |a, b| a.0.cmp(&b.0));
            self.source.handled = self.handled.drain(..).map(|(_, field)| field).collect();
        }
        self.add_type_records();
        Ok(std::mem::take(&mut self.source))
    }

    #[cold]
    fn wrong_shape(&mut self, expected: &str, path: &Path<'_>) -> Error {
        let found = match self.scanner.peek() {
            b'{' => "an object",
            b'[' => "a list",
            b'"' => "a string",
            b't' | b'f' => "a Boolean",
            b'n' => "null",
            _ => "a number",
        };
        // What is not JSON at all is best described as such.
        self.scanner.skip().err().unwrap_or_else(|| {
            let message = format!("the response has {found} at {path}, where {expected} belongs");
            Error::new(ErrorKind::Response, message)
        })
    }

    /// The selections for the object that comes next, looking ahead for its type if need be.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn variant<'w>(
        &mut self,
        set: &'w WriteSet,
        fallback: Option<&str>,
        path: &Path<'_>,
    ) -> Result<Cow<'w, Arc<WriteVariant>>> {
        if set.ty.is_abstract {
            return self.variant_by_type_name(set, fallback, path);
        }
        let cached = set.cached(|_| true);
        Ok(cached.map_or_else(|| set.variant(&set.ty.name, &[]), Cow::Borrowed))
    }

    fn variant_by_type_name<'w>(
        &mut self,
        set: &'w WriteSet,
        fallback: Option<&str>,
        path: &Path<'_>,
    ) -> Result<Cow<'w, Arc<WriteVariant>>> {
        let type_name = match (self.look_ahead_for_type()?, fallback) {
            (Some(found), _) => found,
            (None, Some(fallback)) => Cow::Borrowed(fallback),
            (None, None) => Cow::Owned(self.type_in_store(set, path)?.to_string()),
        };
        let type_name = &*type_name;
        if let Some(variant) = set.cached(|name| **name == *type_name) {
            return Ok(Cow::Borrowed(variant));
        }
        let markers = match set.ty.find(type_name) {
            Some(_) => Vec::new(),
            None => self.learn_memberships(set, type_name)?,
        };
        Ok(set.variant(type_name, &markers))
    }

    /// The type of the next object, which has no `__typename`.
    #[cold]
    fn type_in_store(&self, set: &WriteSet, path: &Path<'_>) -> Result<Name> {
        let lack = format!("no __typename for the {} at {path}", set.ty.name);
        let message = match usage::WRITTEN_DATA.filter(self.type_of) {
            None => format!("the response has {lack}"),
            Some(type_of) => match stored_type(set, &self.scanner.clone().value()?, type_of) {
                Some(found) => return Ok(found),
                None => format!(
                    "the data has {lack}; give that, or the id of a record that the store holds"
                ),
            },
        };
        Err(Error::new(ErrorKind::Response, message))
    }

    fn look_ahead_for_type(&self) -> Result<Option<Cow<'a, str>>> {
        let mut ahead = self.scanner.clone();
        let mut more = ahead.open(b'}')?;
        while more {
            let is_type = ahead.eat(b"\"__typename\":") || ahead.key()? == "__typename";
            if is_type && ahead.peek() == b'"' {
                return ahead.text().map(Some);
            }
            ahead.skip()?;
            more = ahead.more(b'}')?;
        }
        Ok(None)
    }

    /// The abstract types that the `__isX` markers of the next object put it in.
    #[cold]
    fn learn_memberships(&mut self, set: &WriteSet, type_name: &str) -> Result<Vec<Name>> {
        let mut ahead = self.scanner.clone();
        let mut markers = Vec::new();
        let mut more = ahead.open(b'}')?;
        while more {
            markers.extend(ahead.key()?.strip_prefix("__is").map(Name::new));
            ahead.skip()?;
            more = ahead.more(b'}')?;
        }
        let mut members = Vec::new();
        let asked = set.abstract_conditions(&markers);
        for condition in asked.into_iter().chain([set.ty.name.clone()]) {
            let is_member = condition == set.ty.name || markers.contains(&condition);
            members.extend(is_member.then(|| condition.clone()));
            (self.memberships).insert((Name::new(type_name), condition, is_member));
        }
        Ok(members)
    }

    fn add_type_records(&mut self) {
        if self.memberships.is_empty() {
            return;
        }
        // A marker that is present outweighs one that is absent, so those go last.
        let memberships = std::mem::take(&mut self.memberships);
        let those = |is_member| {
            memberships
                .iter()
                .filter(move |membership| membership.2 == is_member)
        };
        for (type_name, abstract_type, is_member) in [false, true].into_iter().flat_map(those) {
            let mut layout = Layout::new("__TypeSchema".into());
            layout.add(&Name::new(&format!("__is{abstract_type}")));
            let (id, cell) = (DataId::type_record(type_name), self.source.cells.len());
            self.source.entries.push(Entry {
                id: append(&mut self.source.text, |text| text.push_str(&id)),
                keyed: true,
                layout: self.source.layouts.len() as u32,
                cells: Span::new(cell..cell + 1),
            });
            self.source.layouts.push(Arc::new(layout));
            self.source.cells.push(Cell::Bool(*is_member));
        }
    }

    /// Reads the object that comes next into a new entry, whose index it gives.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn fields(&mut self, variant: &Arc<WriteVariant>, path: &Path<'_>) -> Result<u32> {
        let (entry, first_cell) = (self.source.entries.len() as u32, self.source.cells.len());
        let cells = first_cell + variant.layout.keys().len();
        if cells > self.id_limit / 4 {
            return Err(too_many_values(self.id_limit / 4));
        }
        self.source.cells.resize(cells, Cell::Missing);
        self.source.entries.push(Entry {
            id: Span::default(),
            keyed: false,
            layout: index_in(&mut self.source.layouts, &variant.layout, Arc::ptr_eq),
            cells: Span::new(first_cell..cells),
        });
        if let Some(variants) = &mut self.variants {
            variants.push(variant.clone());
        }

        let mut last = variant.order.start();
        let mut more = self.scanner.open(b'}')?;
        while more {
            let index = match variant.order.expected(last, self.scanner.rest()) {
                Some((index, length)) => {
                    self.scanner.position += length;
                    last = index;
                    index
                }
                None => self.unexpected_key(variant, &mut last)?,
            };
            match variant.fields.get(index) {
                Some(field) => self.field((index, field), (entry, first_cell), path)?,
                None if self.scanner.peek() == b'"' => _ = self.scanner.string()?,
                None => self.scanner.skip()?,
            }
            more = self.scanner.more(b'}')?;
        }
        if variant.has_handles {
            self.note_handles(variant, entry, path);
        }
        Ok(entry)
    }

    /// Reads the value of one field of the entry that is given with its first cell.
    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn field(
        &mut self,
        (index, field): (usize, &WriteField),
        (entry, first_cell): (u32, usize),
        path: &Path<'_>,
    ) -> Result<()> {
        let place = first_cell + field.position;
        // Most values are strings and counts, which need no path and no dispatch.
        match (self.scanner.peek(), &field.content) {
            (b'"', WriteContent::TypeName) => _ = self.scanner.string()?,
            (_, WriteContent::TypeName) => self.scanner.skip()?,
            (b'"', WriteContent::Primitive | WriteContent::Opaque) if field.list_depth == 0 => {
                let text = self.string()?;
                self.source.cells[place] = Cell::Text(text);
            }
            (b'0'..=b'9', WriteContent::Primitive)
                if field.list_depth == 0
                    && let Some(int) = self.scanner.small_integer() =>
            {
                self.source.cells[place] = Cell::Int(int);
            }
            _ => {
                let cell = self.value(field, field.list_depth, entry, &path.field(index, field))?;
                if field.pages().next().is_some() {
                    self.pages.push(((entry, index), cell));
                }
                let held = &mut self.source.cells[place];
                // Of two aliases of one field, one may have failed.
                if !matches!(cell, Cell::Failed(_)) || matches!(held, Cell::Missing) {
                    *held = cell;
                }
            }
        }
        Ok(())
    }

    /// Takes a key that comes after white space or out of turn, and gives its index. That is past
    /// the fields if it was not selected.
    #[inline(never)]
    fn unexpected_key(&mut self, variant: &WriteVariant, last: &mut usize) -> Result<usize> {
        let order = &variant.order;
        self.scanner.peek();
        if let Some((index, length)) = order.expected(*last, self.scanner.rest()) {
            self.scanner.position += length;
            *last = index;
            return Ok(index);
        }
        let key = self.scanner.key()?;
        let index = match variant.index_of(&key) {
            Some(index) => index,
            None if key == "__typename" => order.unselected_type_name(),
            None => return Ok(usize::MAX),
        };
        order.learn(std::mem::replace(last, index), index);
        Ok(index)
    }

    fn note_handles(&mut self, variant: &Arc<WriteVariant>, entry: u32, path: &Path<'_>) {
        let fields = variant.fields.iter().enumerate();
        for (field, _) in fields.filter(|(_, field)| !field.handles.is_empty()) {
            let mut order = path.order();
            // After the handles of everything beneath it.
            order.extend([field, usize::MAX]);
            let variant = variant.clone();
            let page = self.pages.iter().rfind(|page| page.0 == (entry, field));
            self.handled.push((
                order,
                HandledField {
                    entry,
                    variant,
                    field,
                    page: page.map_or(Cell::Missing, |page| page.1),
                },
            ));
        }
        self.pages.retain(|((owner, _), _)| *owner != entry);
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn value(
        &mut self,
        field: &WriteField,
        depth: u8,
        owner: u32,
        path: &Path<'_>,
    ) -> Result<Cell> {
        match (self.scanner.peek(), &field.content) {
            (b'n', _) => self.null(path),
            (b'[', _) if depth > 0 => self.list(field, depth, owner, path),
            _ if depth > 0 => Err(self.wrong_shape("a list", path)),
            (b'{', WriteContent::Object(set)) => self.object(field, set, owner, path),
            (_, WriteContent::Object(_)) => Err(self.wrong_shape("an object", path)),
            (b'"', WriteContent::Float) => self.float_from_digits(),
            (b'"', _) => self.string().map(Cell::Text),
            (b'[', WriteContent::Opaque) => self.opaque_list(path),
            (b'{', WriteContent::Opaque) => self.opaque(path),
            (b'{' | b'[', _) => Err(self.wrong_shape("a scalar", path)),
            (_, content) => {
                let start = self.scanner.position;
                match (self.scanner.literal()?, content) {
                    (Some(Cell::Float(_)), WriteContent::Opaque)
                        if let Some(digits) = self.scanner.long_number(start) =>
                    {
                        Ok(Cell::Text(Span::new(digits)))
                    }
                    (Some(cell), _) => Ok(cell),
                    (None, _) => {
                        self.scanner.position = start;
                        self.opaque(path)
                    }
                }
            }
        }
    }

    /// The parts of an incremental response pass through a tree, which keeps long numbers as strings.
    #[cold]
    fn float_from_digits(&mut self) -> Result<Cell> {
        let span = self.string()?;
        let digits = Some(self.source.text(span)).filter(|text| is_long_number(text));
        let float = digits.and_then(tasuki_compiler::float::parse);
        let float = float.filter(|float: &f64| float.is_finite());
        Ok(float.map_or(Cell::Text(span), Cell::Float))
    }

    fn null(&mut self, path: &Path<'_>) -> Result<Cell> {
        self.scanner.literal()?;
        Ok(path.failures.map_or(Cell::Null, |failures| {
            self.source.failures.push(failures.errors.as_slice().into());
            Cell::Failed(self.source.failures.len() as u32 - 1)
        }))
    }

    #[cfg_attr(not(optimize_for_size), inline(always))]
    fn string(&mut self) -> Result<Span> {
        let raw = self.scanner.string()?;
        Ok(if raw.escaped {
            self.unescaped(raw.range)
        } else {
            Span::new(raw.range)
        })
    }

    #[inline(never)]
    fn unescaped(&mut self, raw: Range<usize>) -> Span {
        append(&mut self.source.text, |out| {
            unescape(self.scanner.text.cut(raw), out)
        })
    }

    fn opaque(&mut self, path: &Path<'_>) -> Result<Cell> {
        let value = self.scanner.value()?;
        if is_too_deep(&value) {
            return Err(too_deep(&format!("the value at {path}")));
        }
        self.source.json.push(Arc::new(value));
        Ok(Cell::Json(self.source.json.len() as u32 - 1))
    }

    /// A custom scalar that is an array is kept as a list, as it would be if an updater set it.
    fn opaque_list(&mut self, path: &Path<'_>) -> Result<Cell> {
        self.opaque(path)?;
        let value = self.source.json.pop().unwrap_or_default();
        Ok(self.source.push_json(&value))
    }

    #[inline(never)]
    fn object(
        &mut self,
        field: &WriteField,
        set: &WriteSet,
        parent: u32,
        path: &Path<'_>,
    ) -> Result<Cell> {
        let variant = self.variant(set, None, path)?;
        let first_cell = self.source.cells.len();
        let index = self.fields(&variant, path)?;
        match own_id(&mut self.source, &variant, first_cell, path)? {
            Some(id) => {
                let entry = &mut self.source.entries[index as usize];
                (entry.id, entry.keyed) = (id, true);
            }
            None => self.path_ids.push(index, parent, path, self.id_limit)?,
        }
        if let Some(list) = &field.counts {
            self.source.counts.push(Count {
                parent,
                entry: index,
                list: index_in(&mut self.source.lists, list, Name::eq),
            });
        }
        Ok(Cell::Link(index))
    }

    fn list(&mut self, field: &WriteField, depth: u8, owner: u32, path: &Path<'_>) -> Result<Cell> {
        let start = self.items.len();
        let mut more = self.scanner.open(b']')?;
        while more {
            let item = self.value(
                field,
                depth - 1,
                owner,
                &path.item(self.items.len() - start),
            )?;
            self.items.push(item);
            more = self.scanner.more(b']')?;
        }
        let first = self.source.cells.len();
        self.source.cells.extend(self.items.drain(start..));
        let span = Span::new(first..self.source.cells.len());
        Ok(match field.content {
            WriteContent::Object(_) => Cell::Links(span),
            _ => Cell::List(span),
        })
    }
}

/// The index of `item`, which is added unless it is among the last few. The rows of a list take
/// turns with a few layouts, and counting a reference for each would cost more than this search.
#[inline]
fn index_in<T: Clone>(all: &mut Vec<T>, item: &T, is_same: impl Fn(&T, &T) -> bool) -> u32 {
    let back = all
        .iter()
        .rev()
        .take(8)
        .position(|held| is_same(held, item));
    let back = back.unwrap_or_else(|| {
        all.push(item.clone());
        0
    });
    (all.len() - 1 - back) as u32
}

#[cold]
fn too_many_values(limit: usize) -> Error {
    let message = format!("the response's records are past the limit of {limit} fields");
    Error::new(ErrorKind::Limit, message)
}
