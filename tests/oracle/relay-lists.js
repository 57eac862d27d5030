// Relay, corrected where tasuki treats connections, field errors and lifetime otherwise on purpose, and where Relay is at fault.
const R = require('relay-runtime');
const ConnectionHandler = require('relay-runtime/lib/handlers/connection/ConnectionHandler');
const Mutator = require('relay-runtime/lib/mutations/RelayRecordSourceMutator');
const Record = require('relay-runtime/lib/store/RelayModernRecord');
const RelayReader = require('relay-runtime/lib/store/RelayReader');
const {generateClientID} = require('relay-runtime/lib/store/ClientID');
const {Player, withoutDeletedItems} = require('./relay');
const {canonical} = require('./scenario');

const failedKeys = record => Object.keys(record?.__errors ?? {});
const hasAnswer = (record, key) => record?.[key] !== undefined && !Record.getErrors(record, key);
const viewOf = (source, change) => Object.assign(Object.create(source), {get: id => source.get(id) && change(source.get(id))});

// A connection's note of the page that started it. It is no part of the results.
const ORIGIN = '__origin';

// Rule 8: only its cursor and node show that an edge is the one that had its place. One that failed or is null shows nothing.
function isSameEdge(edge, held) {
  const identity = (record, key) => record?.[key]?.__ref ?? record?.[key];
  const answered = ['cursor', 'node'].filter(key => hasAnswer(edge, key));
  return answered.some(key => edge[key] !== null) && answered.every(key => identity(edge, key) === identity(held, key));
}

// The id of the edge that an id-less record is, or lies beneath.
const edgeAround = id => id.match(/^.*:edges:\d+(?=:|$)/)?.[0];

// In Relay a connection keeps the error of a field that is now a plain null: a handler finds the old error beneath the new value,
// and `__errors` is copied as if it were one field.
Mutator.prototype.getErrors = function (id, key) {
  const record = this.__sources.map(source => source.get(id)).find(record => record === null || record?.[key] !== undefined);
  return record ? Record.getErrors(record, key) : undefined;
};
Record.copyFields = (source, sink) => {
  for (const key of Record.getFields(source).filter(key => key !== '__id' && key !== '__typename')) {
    sink[key] = source[key];
    Record.setErrors(sink, key, Record.getErrors(source, key));
  }
};

// Relay's `@deleteEdge` does not find the edge to a record that is deleted already.
ConnectionHandler.deleteNode = (connection, id) => {
  const edges = connection.getLinkedRecords('edges');
  if (edges) connection.setLinkedRecords(edges.filter(edge => edge?._mutator.getLinkedRecordID(edge.getDataID(), 'node') !== id), 'edges');
};

// Merges the selections of one field or type, and with `variables` settles conditions. Without this, Relay merges a page once
// for each condition that selects it, and reads the `node` or `cursor` that it adds to a connection over the `@catch` result.
function flatten(node, variables) {
  if (node.field) return {...node, field: flatten(node.field, variables)};
  if (!node.selections) return node;
  const settle = s => (s.kind !== 'Condition' || !variables ? [s] : variables[s.condition] === s.passingValue ? s.selections.flatMap(settle) : []);
  const merged = new Map();
  for (const selection of node.selections.flatMap(settle)) {
    const {kind, alias, name, type, key, handle} = selection.field ?? selection;
    const id = kind === 'Condition' || kind === 'FragmentSpread' ? selection : [kind, alias ?? name, type, key, handle].join();
    const both = [merged.get(id), selection];
    const selections = both.flatMap(s => (s?.field ?? s)?.selections ?? []);
    const field = {...(selection.field ?? selection), ...(selections.length && {selections})};
    const guard = both.find(s => s?.field);
    merged.set(id, guard ? {...guard, field} : field);
  }
  return {...node, selections: [...merged.values()].map(selection => flatten(selection, variables))};
}

// Whether the rows of a page are anything but a stretch of the held ones.
function hasOtherRows(page, held) {
  const nodeOf = edge => edge._mutator.getLinkedRecordID(edge.getDataID(), 'node');
  const cursorOf = edge => edge.getValue('cursor');
  const isSameRow = (a, b) => (nodeOf(a) && nodeOf(b) ? nodeOf(a) === nodeOf(b) : cursorOf(a) != null && cursorOf(a) === cursorOf(b));
  const rows = (page?.getLinkedRecords('edges') ?? []).filter(Boolean);
  const places = rows.map(row => held.filter(Boolean).findIndex(edge => isSameRow(row, edge)));
  return places.some((place, n) => place < 0 || place !== places[0] + n);
}

// Relay's own handler, with the page or the held cursor disguised for the time of the call.
function mergePage(store, payload) {
  const page = store.get(payload.dataID)?.getLinkedRecord(payload.fieldKey);
  const connection = store.get(generateClientID(payload.dataID, payload.handleKey));
  const [fetched, info, edges] = [page?.getLinkedRecord('pageInfo'), connection?.getLinkedRecord('pageInfo'), connection?.getLinkedRecords('edges')];
  const merge = args => ConnectionHandler.update(store, {...payload, args});
  const {after, before} = payload.args;
  const origin = payload.fieldKey;
  const startOver = () => {
    merge({});
    if (page?.getLinkedRecords('edges')) store.get(generateClientID(payload.dataID, payload.handleKey)).setValue(origin, ORIGIN);
  };
  // Relay moves `pageInfo` past a page whose `edges` failed, so that the page is never loaded. Here it stays.
  if (fetched && page.getErrors('edges')) {
    page.setValue(null, 'pageInfo');
    merge(payload.args);
    return page.setLinkedRecord(fetched, 'pageInfo');
  }
  // With no edges held, a page is the whole list, and gives both ends.
  if (!edges || (after ?? before) == null) return startOver();
  const cursors = edges.map(edge => edge?.getValue('cursor')).filter(cursor => cursor != null);
  const [end, from, outermost] = after != null ? ['endCursor', after, cursors.at(-1)] : ['startCursor', before, cursors[0]];
  const [held, errors] = [info.getValue(end), info.getErrors(end)];
  // Relay ignores the page that a list began with if it is fetched again, whatever new rows it has.
  const continues = from === held || from === outermost;
  if (!continues && connection.getValue(ORIGIN) === origin && hasOtherRows(page, edges)) return startOver();
  // Rule 10: a page from the outermost edge's cursor also merges. And a failed cursor is not equal to a null one.
  const disguise = from === outermost ? from : held == null && (errors || fetched?.getErrors(end)) && 'nowhere';
  if (disguise) info.setValue(disguise, end, undefined, []);
  merge(payload.args);
  if (disguise && info.getValue(end) === disguise && fetched?.getValue(end) !== disguise) info.setValue(held, end, undefined, errors);
}

// The errors that are part of a snapshot though not of its JSON here: those in `@catch` results, and those that it would throw.
// A `@required` field that is merely missing is no error.
function errorsOf({data, fieldErrors}) {
  const gaps = fieldErrors.filter(error => error.kind.startsWith('missing_expected')).map(error => error.fieldPath.replace('.<record>', ''));
  const isGap = ({message = ''}) => gaps.some(gap => `.${gap}`.endsWith(`.${message.split("'")[1]}`));
  const name = error => error.extensions?.at ?? error.message?.replace(/\.\d+/g, '') ?? 'missing';
  const caught = value => {
    if (value?.ok === false) return [value.errors.filter(error => !isGap(error)).map(name).sort().filter((n, i, all) => n !== 'missing' || n !== all[i + 1])];
    return Object.keys(value instanceof Object ? value : {}).filter(key => !key.startsWith('__')).flatMap(key => caught(value[key]));
  };
  const throws = error => !error.handled && (error.shouldThrow || (error.kind === 'missing_required_field.throw' && !gaps.includes(error.fieldPath)));
  return [caught(data), fieldErrors.filter(throws).map(({error, fieldPath}) => name(error ?? {message: fieldPath}))];
}

class ListsPlayer extends Player {
  constructor(...args) {
    super(...args);
    for (const [name, node] of Object.entries(this.artifacts)) {
      this.artifacts[name] = node.fragment ? {...node, fragment: flatten(node.fragment)} : flatten(node);
    }
    const queue = this.environment._publishQueue;
    const handlers = queue._handlerProvider;
    queue._handlerProvider = name => (name === 'connection' ? {update: mergePage} : handlers(name));

    // Rule 8: an error's null does not replace a stored value. Edges are put right before they are copied into a connection;
    // another edge than the one that was in its place has no stored values, nor has what lies beneath it.
    const [publishPayload, publish] = [queue._publishSourceFromPayload.bind(queue), this.store.publish.bind(this.store)];
    queue._publishSourceFromPayload = pending => {
      this.keepAnswers(pending.payload.source, record => 'cursor' in record);
      publishPayload(pending);
    };
    this.store.publish = (source, ...rest) => {
      this.keepAnswers(source, () => true);
      publish(source, ...rest);
    };
  }

  keepAnswers(source, applies) {
    const stored = this.store.getSource();
    for (const id of source.getRecordIDs()) {
      const [record, held, edge] = [source.get(id), stored.get(id), edgeAround(id)];
      if (edge && !isSameEdge(source.get(edge), stored.get(edge))) continue;
      for (const key of failedKeys(record).filter(key => hasAnswer(held, key) && applies(record))) {
        Record.setErrors(record, key, undefined);
        delete record[key];
      }
    }
  }

  operation(step) {
    const {request, root} = super.operation(step);
    const variables = step.variables ?? {};
    return R.createOperationDescriptor({...request.node, operation: flatten(request.node.operation, variables)}, variables, null, root.dataID);
  }

  // A snapshot whose JSON text, by which `play` tells a change, includes its errors.
  read(selector) {
    const raw = RelayReader.read(withoutDeletedItems(this.store.getSource()), selector, null);
    const snapshot = canonical({data: raw.data, missing: raw.isMissingData});
    return Object.defineProperty(snapshot, 'toJSON', {value: () => [{...snapshot}, raw.fieldErrors ? errorsOf(raw) : [[], []]]});
  }

  // Rule 8: `check` counts a failed field as missing.
  check(step) {
    const view = viewOf(this.store.getSource(), record => ({...record, ...Object.fromEntries(failedKeys(record).map(key => [key, undefined]))}));
    return this.store.check(this.operation(step), {getSourceForActor: () => view, getTargetForActor: () => view}).status;
  }

  // Rule 17: a subscriber keeps what it reads, and the deleted records and edges that it leaves out.
  collect(step) {
    const kept = new Map();
    const keep = id => kept.set(id, this.source.get(id));
    const view = viewOf(this.source, record => {
      if (!record.node || this.source.get(record.node.__ref) !== null) return record;
      keep(record.node.__ref);
      return {__id: record.__id, __typename: record.__typename};
    });
    keep(R.ROOT_ID);
    for (const {selector} of this.watched.values()) RelayReader.read(view, selector, null).seenRecords.forEach(keep);
    super.perform(step);
    for (const [id, record] of kept) if (record !== undefined) this.source.set(id, record);
    return this.source.getRecordIDs().filter(id => this.source.get(id));
  }

  records(step) {
    return JSON.parse(JSON.stringify(super.perform(step), (key, value) => (key === ORIGIN ? undefined : value)));
  }

  perform(step) {
    switch (step.do) {
      case 'check': return this.check(step);
      case 'gc': return this.collect(step);
      case 'records': return this.records(step);
      default: return super.perform(step);
    }
  }
}

module.exports = {ListsPlayer};
