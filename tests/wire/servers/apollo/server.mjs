// Apollo Server on graphql 17, which sends the newer incremental format, with graphql-upload.
import { createServer } from "node:http";
import { ApolloServer } from "@apollo/server";
import {
  ApolloServerPluginSchemaReportingDisabled,
  ApolloServerPluginUsageReportingDisabled,
} from "@apollo/server/plugin/disabled";
import { expressMiddleware } from "@as-integrations/express5";
import cors from "cors";
import express from "express";
import { GraphQLError } from "graphql";
import GraphQLUpload from "graphql-upload/GraphQLUpload.mjs";
import graphqlUploadExpress from "graphql-upload/graphqlUploadExpress.mjs";
import { authenticate, resolvers, serve, typeDefs } from "../model.mjs";

const directives = `
  directive @defer(if: Boolean! = true, label: String) on FRAGMENT_SPREAD | INLINE_FRAGMENT
  directive @stream(if: Boolean! = true, label: String, initialCount: Int = 0) on FIELD
`;

const apollo = new ApolloServer({
  typeDefs: typeDefs + directives,
  resolvers: { ...resolvers, Upload: GraphQLUpload },
  allowBatchedHttpRequests: true,
  plugins: [ApolloServerPluginSchemaReportingDisabled(), ApolloServerPluginUsageReportingDisabled()],
});
await apollo.start();

const context = async ({ req }) => authenticate(req.headers.authorization, GraphQLError);
const app = express().use(cors(), express.json(), graphqlUploadExpress(), expressMiddleware(apollo, { context }));
serve(createServer(app));
