//! Reading lists of records.

use std::mem::{replace, take};

use tasuki_compiler::bind::{ReadField, ReadSet};

use super::Reader;
use crate::read::data::{Data, Repr, all_equal};
use crate::read::frame::Frame;
use crate::read::list::{ListParts, PART};
use crate::read::nodes::{Origin, Part};
use crate::records::Value;
use crate::shared::Shared;

/// The list that is being read.
struct List<'v> {
    frame: Frame,
    field: (u32, &'v ReadField),
    set: &'v ReadSet,
    hint: &'v Data,
    /// How many items it has shown so far.
    length: usize,
}

impl Reader<'_> {
    #[inline(never)]
    pub(super) fn list(
        &mut self,
        outer: &mut Frame,
        field: (u32, &ReadField),
        set: &ReadSet,
        items: &Shared<Value>,
        hint: &Data,
        out: &mut Data,
    ) {
        let (mut frame, mut before) = (Frame::default(), Origin::New);
        if let Some(nodes) = &mut self.nodes {
            frame.node = outer.child(nodes, (field.0, None));
            let node = &mut nodes.nodes[frame.node];
            let is_same = match &node.origin {
                Origin::List(held) => held.is(items),
                Origin::LongList(held) => held.0.is(items),
                _ => false,
            };
            if is_same && !node.dirty {
                self.findings.absorb(&node.findings);
                return out.fill_from(&node.data);
            }
            before = replace(&mut node.origin, Origin::New);
            node.data = Data::default();
        }
        let node = frame.node;
        let mut list = List {
            frame,
            field,
            set,
            hint,
            length: 0,
        };
        let differed = hint.list_length().map(|_| take(&mut self.differs));
        self.read_node(node, out, |reader, out| {
            let (data, origin) = if items.len() <= PART {
                let data = Data(Repr::List(reader.items(&mut list, items)));
                (data, Origin::List(items.clone()))
            } else {
                let parts = reader.parts(&mut list, items, before);
                let data = Data::long_list(parts.iter().map(|part| part.data.clone()));
                (data, Origin::LongList(Box::new((items.clone(), parts))))
            };
            if let Some(nodes) = &mut reader.nodes {
                list.frame.close(nodes);
                nodes.nodes[node].origin = origin;
            }
            out.fill(data);
            if let Some(differed) = differed {
                reader.recycle(out, hint, differed);
            }
        });
    }

    /// Reads the parts that differ from those `before`, and takes the others over.
    fn parts(&mut self, list: &mut List<'_>, items: &[Value], before: Origin) -> Vec<Part> {
        let (held, parts) = match before {
            Origin::LongList(before) => (Some(before.0), before.1),
            _ => Default::default(),
        };
        let mut before = held.as_deref().unwrap_or_default().chunks(PART).zip(parts);
        let parts = items.chunks(PART).enumerate().map(|(index, items)| {
            let part = match before.next() {
                Some((held, part))
                    if !part.dirty
                        && (std::ptr::eq(held, items) || held == items)
                        && list.frame.skip(&part.children) =>
                {
                    list.length += part.data.len();
                    part
                }
                _ => self.part(list, index, items),
            };
            self.findings.absorb(&part.findings);
            part
        });
        parts.collect()
    }

    fn part(&mut self, list: &mut List<'_>, index: usize, items: &[Value]) -> Part {
        let first = list.frame.reached();
        let (data, findings) = self.apart(|reader| reader.items(list, items));
        let children = first..list.frame.reached();
        if let Some(nodes) = &mut self.nodes {
            for child in children.clone() {
                let child = nodes.nodes[list.frame.node].children[child];
                nodes.nodes[child].part = index as u32;
            }
        }
        let same = (list.hint.shared_part(index)).filter(|held| all_equal::<true>(held, &data));
        Part {
            data: same.cloned().unwrap_or(data),
            findings,
            children,
            dirty: false,
        }
    }

    /// Reads items, and leaves out those that are deleted.
    fn items(&mut self, list: &mut List<'_>, items: &[Value]) -> Shared<Data> {
        let before = list.length;
        let all = Shared::<Data>::filled(items.len(), |all| {
            for (item, data) in items.iter().zip(all) {
                let hint = &list.hint[list.length];
                self.linked(&mut list.frame, list.field, list.set, item, hint, data);
                if data.is_missing() {
                    self.findings.note(list.field.1.absence);
                }
                list.length += usize::from(!matches!(data.0, Repr::Deleted));
            }
        });
        if list.length - before == all.len() {
            return all;
        }
        let kept = all.iter().filter(|data| !matches!(data.0, Repr::Deleted));
        kept.cloned().collect()
    }
}
