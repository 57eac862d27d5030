// Turns the text that tasuki was given into what the peers need.

const fs = require('fs');
const path = require('path');
const G = require('graphql');

const text = name => fs.readFileSync(path.join(__dirname, '..', name), 'utf8');

// The chosen operation alone, named `Issues`, with its fragments inlined so that no client masks any of it.
function inlined(query, name) {
  const document = G.parse(query);
  const operation = G.getOperationAST(document, name);
  const fragments = document.definitions.filter(definition => definition.kind === 'FragmentDefinition');
  const inline = spread => {
    const {typeCondition, selectionSet} = fragments.find(fragment => fragment.name.value === spread.name.value);
    return {kind: 'InlineFragment', typeCondition, selectionSet, directives: spread.directives};
  };
  return G.print(G.visit({...operation, name: {kind: 'Name', value: 'Issues'}}, {FragmentSpread: inline}));
}

function toSdl(schema) {
  if (!schema.trimStart().startsWith('{')) return schema;
  const json = JSON.parse(schema);
  return G.printSchema(G.buildClientSchema(json.data ?? json));
}

function possibleTypes(sdl) {
  const schema = G.buildSchema(sdl, {assumeValid: true});
  const abstract = Object.values(schema.getTypeMap()).filter(G.isAbstractType);
  return Object.fromEntries(abstract.map(type => [type.name, schema.getPossibleTypes(type).map(member => member.name)]));
}

function prepareIssues({schema, query, operation, variables, body}) {
  const sdl = toSdl(schema);
  const document = inlined(query, operation);
  return {
    schema: sdl,
    query: document,
    variables,
    body,
    possibleTypes: document.includes('... on') ? possibleTypes(sdl) : undefined,
    patch: text('documents/patch.graphql'),
    firstId: () => JSON.parse(body).data.organization.repositories.nodes[0].issues.nodes[0].id,
  };
}

module.exports = {
  prepareIssues,
  ownSchema: text('schema.graphql'),
  rowsDocuments: text('documents/rows.graphql'),
  appDocuments: text('documents/app.graphql'),
};
