// Apollo Server on graphql 17, which sends the newer incremental format.
import { ApolloServer } from "@apollo/server";
import {
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from "@apollo/server/plugin/disabled";
import { startStandaloneServer } from "@apollo/server/standalone";
import { announce, resolvers, typeDefs } from "../model.mjs";

const directives = `
  directive @defer(if: Boolean! = true, label: String) on FRAGMENT_SPREAD | INLINE_FRAGMENT
  directive @stream(if: Boolean! = true, label: String, initialCount: Int = 0) on FIELD
`;

const server = new ApolloServer({
  typeDefs: typeDefs + directives,
  resolvers,
  allowBatchedHttpRequests: true,
  plugins: [ApolloServerPluginSchemaReportingDisabled(), ApolloServerPluginUsageReportingDisabled()],
});
const { url } = await startStandaloneServer(server, { listen: { host: "127.0.0.1", port: 0 } });
announce(new URL(url).port);
