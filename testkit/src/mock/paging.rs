//! Pages of one list. Its rows are numbered, and a page is a range of them.
//!
//! The text that is sent has no `@connection` or `@paged`, so the arguments that choose a page, and
//! the fields that describe one, are known by their usual names.

use std::ops::Range;

use serde_json::{Map, Value};
use tasuki::Error;
use tasuki_compiler::bind::{WriteContent, WriteSet, storage_key};
use tasuki_compiler::schema::TypeDef;
use tasuki_compiler::type_ref;

use super::answer::{Selected, Walk, Within};
use super::identity::{Object, ids};
use super::memory::{Fact, Memory};
use super::options::{Field, Options};
use super::values::folded;

const SIZES: &[&str] = &["first", "limit", "take", "pagesize", "perpage", "top"];
const OFFSETS: &[&str] = &["offset", "skip", "startindex"];
const NUMBERS: &[&str] = &["page", "pagenumber", "pageindex", "pageno"];
/// These choose a page only beside one of the above: `avatar(size: 32)` has no pages.
const VAGUE_SIZES: &[&str] = &["size", "count"];
const VAGUE_OFFSETS: &[&str] = &["start", "from"];

const TOTALS: &[&str] = &["totalcount", "total", "count", "totalitems", "totalresults"];
const HAS_NEXT: &[&str] = &["hasnextpage", "hasnext", "hasmore", "more"];
const HAS_PREVIOUS: &[&str] = &["haspreviouspage", "hasprevious", "hasprevpage"];
const PAGE_INFOS: &[&str] = &["pageinfo", "info", "meta", "pagination", "paginatorinfo"];

/// The size of a numbered page, where neither the request nor the schema gives one.
const PAGE_SIZE: usize = 10;
const CURSOR: &str = "cursor-";

pub(super) struct Page {
    /// The place of the whole list: that of its field, less the arguments that choose a page.
    pub list: String,
    /// The place of this one page.
    place: String,
    rows: Range<usize>,
    total: usize,
    /// How many rows a page has, and the number of the first page.
    numbering: (usize, usize),
}

/// What the arguments of a field ask for.
#[derive(Default)]
struct Asked {
    size: Option<usize>,
    last: Option<usize>,
    offset: Option<usize>,
    number: Option<usize>,
    after: Option<Value>,
    before: Option<Value>,
}

impl Asked {
    /// Takes what chooses a page out of `arguments`, and out of the input objects in them.
    fn take(&mut self, arguments: &mut Map<String, Value>, has_cursors: bool) {
        let has = |names| arguments.keys().any(|name| is_among(name, names));
        let is_paging = has(SIZES) || has(OFFSETS) || has(NUMBERS);
        let is_paging = is_paging || (has(VAGUE_SIZES) && has(VAGUE_OFFSETS));
        arguments.retain(|name, value| {
            let is_vaguely = |names| is_paging && is_among(name, names);
            let slot = match (name.as_str(), &mut *value) {
                ("after", _) if has_cursors => return keep(&mut self.after, value.take()),
                ("before", _) if has_cursors => return keep(&mut self.before, value.take()),
                (_, Value::Object(fields)) => {
                    self.take(fields, has_cursors);
                    return !fields.is_empty();
                }
                (_, Value::Null) => return false,
                ("last", _) => &mut self.last,
                _ if is_among(name, SIZES) || is_vaguely(VAGUE_SIZES) => &mut self.size,
                _ if is_among(name, OFFSETS) || is_vaguely(VAGUE_OFFSETS) => &mut self.offset,
                _ if is_among(name, NUMBERS) => &mut self.number,
                _ => return true,
            };
            // The same on 32 bits as on 64.
            let number = value.as_i64().map(|n| n.clamp(0, i32::MAX.into()) as usize);
            number.is_none_or(|number| keep(slot, number))
        });
    }

    fn is_anything(&self) -> bool {
        (self.size.or(self.last).or(self.offset).or(self.number)).is_some()
    }
}

/// Puts an argument in its slot, and says that it is no longer among the others.
fn keep<T>(slot: &mut Option<T>, value: T) -> bool {
    *slot = Some(value);
    false
}

impl<'a> Walk<'a> {
    /// The page that a field is asked for, if its list comes in pages.
    pub fn page(
        &mut self,
        parent: &Object,
        selected: Selected<'a, '_>,
        draft: Option<&Value>,
    ) -> Option<Page> {
        let Selected { field, write, .. } = selected;
        let is_list = write.list_depth == 1;
        if write.list_depth > 1 || !(is_list || has_rows(self.options, field.ty)) {
            return None;
        }
        if is_list && ids(selected).is_some() {
            return None;
        }
        let declared = |names| (field.def.arguments.iter()).find(|a| is_among(&a.name, names));
        let default = |names| declared(names)?.default.as_ref()?.parse::<usize>().ok();
        let is_connection = !is_list && is_connection(field.ty);
        let has_cursors = is_connection || declared(&["first", "last"]).is_some();
        let arguments = write.arguments.iter();
        let mut filters = arguments.map(|(n, v)| (n.to_string(), v.clone())).collect();
        let mut asked = Asked::default();
        asked.take(&mut filters, has_cursors);
        let can_page = [SIZES, OFFSETS, NUMBERS]
            .iter()
            .any(|n| declared(n).is_some());
        if !(has_cursors || can_page || asked.is_anything()) {
            return None;
        }
        let filters = filters.iter().map(|(name, value)| (name.as_str(), value));
        let list = format!("{}/{}", parent.place, storage_key(&write.name, filters));

        let coordinate = format!("{}.{}", field.owner.name, field.def.name);
        if asked.number == Some(0) || default(NUMBERS) == Some(0) {
            self.memory.zero_based.insert(coordinate.clone());
        }
        let first_page = usize::from(!self.memory.zero_based.contains(&coordinate));
        let is_numbered = asked.number.is_some() || declared(NUMBERS).is_some();
        let usual_size = default(SIZES).or(is_numbered.then_some(PAGE_SIZE));
        let size = asked.size.or(usual_size.filter(|_| asked.last.is_none()));
        let page_size = size.unwrap_or(PAGE_SIZE);
        let pages_before = asked.number.unwrap_or(0).saturating_sub(first_page);
        let row = |cursor: &Option<Value>| row_of(self.memory, &list, cursor.as_ref()?);
        let start = (row(&asked.after).map_or(0, |row| row.saturating_add(1)))
            .saturating_add(asked.offset.unwrap_or(0))
            .saturating_add(pages_before.saturating_mul(page_size));
        let before = row(&asked.before);

        // By the rows that it spans, so that `after: null` and `offset: 0` ask for one page.
        let place = format!("{list}#{start},{before:?},{size:?},{:?}", asked.last);
        let usual_total = self.options.paged_length(field);
        let is_backward = size.is_none() && asked.last.is_some();
        let total_place = format!("{list}#total");
        if let Some(draft) = draft {
            let mut drafted = Drafted::default();
            drafted.read(selected.set, draft, is_backward);
            if let Some(rows) = drafted.rows {
                self.learn(&place, Fact::Length(rows));
            }
            let shown = drafted.rows.or(size).or(asked.last).unwrap_or(usual_total);
            let end = start.saturating_add(shown);
            let implied = match (drafted.has_more, drafted.rows) {
                _ if before.is_some() => None,
                (Some(true), _) => Some(end.saturating_add(usual_total.max(1))),
                (Some(false), _) | (None, Some(_)) => Some(end),
                (None, None) => None,
            };
            let least = drafted.rows.map_or(0, |_| end);
            if let Some(total) = drafted.total.or(implied) {
                self.learn(&total_place, Fact::Length(total.max(least)));
            }
        }
        let total = self.memory.length(&total_place).unwrap_or(usual_total);
        let (size, last) = match self.memory.length(&place) {
            Some(drafted) if is_backward => (None, Some(drafted)),
            Some(drafted) => (Some(drafted), None),
            None => (size, asked.last),
        };
        let end = before.map_or(total, |before| before.min(total));
        let start = start.min(end);
        let end = size.map_or(end, |size| end.min(start.saturating_add(size)));
        let start = last.map_or(start, |last| start.max(end.saturating_sub(last)));
        Some(Page {
            list,
            place,
            rows: start..end,
            total,
            numbering: (page_size.max(1), first_page),
        })
    }

    /// The page's rows or edges. `place` is that of their field.
    pub fn rows(
        &mut self,
        page: &Page,
        selected: Selected<'a, '_>,
        place: &str,
        draft: Option<&Value>,
    ) -> Result<Value, Error> {
        let Selected { field, .. } = selected;
        let ty = &field.def.ty;
        if self.is_null(ty, place, draft)? {
            return Ok(Value::Null);
        }
        let (item, drafts) = (type_ref::item(ty).unwrap_or(ty), self.items(ty, draft)?);
        let rows = if place == page.list {
            format!("{place}/{}", field.ty.name)
        } else if *field.def.name == *"edges" {
            format!("{}/edges", page.list)
        } else {
            page.rows_place(selected)
        };
        let is_edge = field.ty.fields.iter().any(|field| *field.name == *"node");
        self.list(field, page.rows.clone(), drafts, |walk, row, draft| {
            let within = if is_edge {
                Within::Edge(page, row)
            } else {
                Within::Nothing
            };
            let (selected, place) = (Selected { within, ..selected }, format!("{rows}/{row}"));
            walk.one(selected, item, &place, Some(row), Map::new(), draft)
        })
    }
}

impl Page {
    /// `nodes` and the `node` of each edge share it. In `Page { media(search: "a") }`, the rows'
    /// own arguments choose the list too.
    pub fn rows_place(&self, rows: Selected<'_, '_>) -> String {
        let arguments = rows.write.arguments.iter();
        let arguments = arguments.map(|(name, value)| (name.as_str(), value));
        let key = storage_key(&rows.field.ty.name, arguments);
        format!("{}/{key}", self.list)
    }

    pub fn info_place(&self) -> String {
        format!("{}/info", self.place)
    }

    /// The value of a field that describes the page.
    pub fn leaf(&self, memory: &Memory, field: Field<'_>) -> Option<Value> {
        let name = &field.def.name;
        let (size, first_page) = self.numbering;
        let cursor = |row: Option<usize>| row.map(|row| self.cursor(memory, row)).into();
        Some(match folded(name).as_str() {
            "startcursor" => cursor(self.rows.clone().next()),
            "endcursor" => cursor(self.rows.clone().next_back()),
            "totalpages" | "pagecount" => self.total.div_ceil(size).into(),
            "lastpage" => (self.total.saturating_sub(1) / size + first_page).into(),
            "page" | "currentpage" => (self.rows.start / size + first_page).into(),
            "perpage" | "pagesize" | "limit" => size.into(),
            "offset" => self.rows.start.into(),
            _ if is_among(name, HAS_NEXT) => (self.rows.end < self.total).into(),
            _ if is_among(name, HAS_PREVIOUS) => (self.rows.start > 0).into(),
            // As in `SearchResultConnection.issueCount`.
            other if is_among(name, TOTALS) || other.ends_with("count") => self.total.into(),
            _ => return None,
        })
    }

    pub fn edge_leaf(&self, memory: &Memory, field: Field<'_>, row: usize) -> Option<Value> {
        (*field.def.name == *"cursor").then(|| self.cursor(memory, row))
    }

    fn cursor(&self, memory: &Memory, row: usize) -> Value {
        match memory.facts.get(&cursor_place(&self.list, row)) {
            Some(Fact::Leaf(drafted)) => drafted.clone(),
            _ => format!("{CURSOR}{row}").into(),
        }
    }
}

/// What a draft says of the extent of its page and its list.
#[derive(Default)]
struct Drafted {
    rows: Option<usize>,
    total: Option<usize>,
    /// In the direction of the request.
    has_more: Option<bool>,
}

impl Drafted {
    fn read(&mut self, set: &WriteSet, draft: &Value, is_backward: bool) {
        if let Some(rows) = draft.as_array() {
            self.rows = Some(rows.len());
            return;
        }
        let has_more = if is_backward { HAS_PREVIOUS } else { HAS_NEXT };
        for field in &set.variant(&set.ty.name, &[]).fields {
            match (&field.content, draft.get(&*field.response_key)) {
                (WriteContent::Object(_), Some(Value::Array(rows))) => {
                    self.rows = self.rows.max(Some(rows.len()));
                }
                (WriteContent::Object(set), Some(info)) if is_among(&field.name, PAGE_INFOS) => {
                    self.read(set, info, is_backward);
                }
                (_, Some(total)) if is_among(&field.name, TOTALS) => {
                    self.total = total.as_u64().and_then(|total| total.try_into().ok());
                }
                (_, Some(more)) if is_among(&field.name, has_more) => {
                    self.has_more = more.as_bool();
                }
                _ => {}
            }
        }
    }
}

/// Ties a drafted cursor to its row, so that the page after it follows on.
pub(super) fn learn_cursor(memory: &mut Memory, within: Within<'_>, field: &str, cursor: &Value) {
    let (page, row) = match (within, field) {
        (Within::Edge(page, row), "cursor") => (page, Some(row)),
        (Within::Page(page), "startCursor") => (page, page.rows.clone().next()),
        (Within::Page(page), "endCursor") => (page, page.rows.clone().next_back()),
        _ => return,
    };
    if let Some(row) = row {
        (memory.cursors).insert((page.list.clone(), cursor.to_string()), row);
        (memory.facts).insert(cursor_place(&page.list, row), Fact::Leaf(cursor.clone()));
    }
}

fn cursor_place(list: &str, row: usize) -> String {
    format!("{list}#cursor/{row}")
}

/// `None` for a cursor that is not of this mock, which then counts as absent.
fn row_of(memory: &Memory, list: &str, cursor: &Value) -> Option<usize> {
    let drafted = memory.cursors.get(&(list.to_owned(), cursor.to_string()));
    let made = || cursor.as_str()?.strip_prefix(CURSOR)?.parse().ok();
    drafted.copied().or_else(made)
}

/// Whether an object of this type can be a page: it has a list of objects.
pub(super) fn has_rows(options: &Options, ty: &TypeDef) -> bool {
    let mut fields = ty.fields.iter();
    fields.any(|field| options.field(ty, &field.name).is_some_and(is_rows))
}

pub(super) fn is_rows(field: Field<'_>) -> bool {
    type_ref::list_depth(&field.def.ty) == 1 && !field.ty.kind.is_leaf()
}

pub(super) fn is_page_info(field: Field<'_>) -> bool {
    type_ref::list_depth(&field.def.ty) == 0 && is_among(&field.def.name, PAGE_INFOS)
}

fn is_connection(ty: &TypeDef) -> bool {
    (ty.fields.iter()).any(|field| matches!(&*field.name, "edges" | "pageInfo"))
}

fn is_among(name: &str, names: &[&str]) -> bool {
    names.contains(&folded(name).as_str())
}
