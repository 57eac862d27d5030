// The responses of ../src/data. peers.js checks that both sides make the same bytes.

const ROWS = 10000;

const body = data => JSON.stringify({data});
const range = (from, count) => Array.from({length: count}, (_, n) => from + n);

function list(count, age = 0, prefix = 'u') {
  const user = n => ({name: `User number ${n}`, age, avatar: {url: `https://example.com/${n}.png`}, id: prefix + n});
  return body({me: {id: 'me', friends: range(0, count).map(user)}});
}

function page(from, count) {
  const edge = n => ({cursor: `at${n}`, node: {__typename: 'Comment', id: `c${n}`, body: `Comment ${n}`}});
  const pageInfo = {endCursor: `at${from + count - 1}`, hasNextPage: true};
  return body({node: {__typename: 'Post', id: 'p1', comments: {edges: range(from, count).map(edge), pageInfo}}});
}

const renamed = run => body({rename: {user: {__typename: 'User', id: 'u5', name: `name ${run}`}}});
const patched = (id, run) => body({node: {__typename: 'Issue', id, title: `title ${run}`}});

const title = id => `The title of issue ${id}`;
const issue = (id, totalCount) => ({createdAt: '2020-01-02T03:04:05Z', title: title(id), comments: {totalCount}, id, __typename: 'Issue'});

function repository(count, comments, prefix) {
  return body({repository: {issues: {nodes: range(0, count).map(n => issue(prefix + n, comments))}, id: `r${prefix}`}});
}

function backlog(from, count) {
  const edges = range(from, count).map(n => ({node: issue(`i${n}`, 0), cursor: `at${n}`}));
  const pageInfo = {endCursor: `at${from + count - 1}`, hasNextPage: true};
  return body({repository: {issues: {edges, pageInfo}, id: 'r'}});
}

const retitled = run => body({node: {__typename: 'Issue', title: `title ${run}`, id: 'i5'}});

module.exports = {ROWS, list, page, renamed, patched, title, repository, backlog, retitled};
