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

module.exports = {ROWS, list, page, renamed, patched};
