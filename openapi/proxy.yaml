openapi: 3.1.0
info:
  title: Custom Endpoint, as botgate serves it
  version: "1"
  description: |
    What `botgate proxy` serves to LivePerson's hosted connector. This is botgate's description,
    not LivePerson's. In a request, unknown keys are ignored and `null` is the same as absent.
  license:
    name: Apache-2.0
    identifier: Apache-2.0
servers:
  - url: http://127.0.0.1:8080
    description: The `proxy.listen` setting.
security:
  - appJwt: []

paths:
  /v1/bots/{botId}/environments:
    parameters:
      - $ref: "#/components/parameters/botId"
    get:
      operationId: listEnvironments
      summary: List the bot's environments
      responses:
        "200":
          description: Their names.
          content:
            application/json:
              schema: {type: array, items: {type: string}}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/TryAgain"}

  /v1/bots/{botId}/environments/{environment}/state:
    parameters:
      - $ref: "#/components/parameters/botId"
      - $ref: "#/components/parameters/environment"
    get:
      operationId: getState
      summary: Ask the backend whether it can answer
      responses:
        "200":
          description: The backend's state, and botgate's version.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [state, version]
                properties:
                  state: {enum: [online, offline, error]}
                  version: {type: string}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/TryAgain"}

  /v1/bots/{botId}/environments/{environment}/conversations/{conversationId}:
    parameters:
      - $ref: "#/components/parameters/botId"
      - $ref: "#/components/parameters/environment"
      - $ref: "#/components/parameters/conversationId"
    put:
      operationId: createConversation
      summary: Introduce a conversation
      description: For one that exists, this replaces the context and keeps the backend's session.
      requestBody:
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Conversation"}
      responses:
        "200": {description: It is stored.}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "503": {$ref: "#/components/responses/TryAgain"}

  /v1/bots/{botId}/environments/{environment}/conversations/{conversationId}/events:
    parameters:
      - $ref: "#/components/parameters/botId"
      - $ref: "#/components/parameters/environment"
      - $ref: "#/components/parameters/conversationId"
    post:
      operationId: postEvent
      summary: Answer one event
      description: |
        A repeat gets the first answer. It is known by `dialogId` and `sequence` in `lpEvent`, or
        else by an `Idempotency-Key` header.
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Event"}
      responses:
        "200":
          description: What the bot says and does.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Answer"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "424":
          description: The turn failed, and the bot may have acted on it. A repeat gets this again.
          content: &problem
            application/json:
              schema: {$ref: "#/components/schemas/Problem"}
        "503": {$ref: "#/components/responses/TryAgain"}

components:
  securitySchemes:
    appJwt:
      type: http
      scheme: bearer
      bearerFormat: JWT
      description: An App JWT from LivePerson's Sentinel, for one of `proxy.accounts`.

  parameters:
    botId: {name: botId, in: path, required: true, schema: {type: string}, example: orders}
    environment: {name: environment, in: path, required: true, schema: {type: string}, example: draft}
    conversationId:
      name: conversationId
      in: path
      required: true
      schema: {type: string, pattern: "^[!-~]+$", minLength: 1, maxLength: 256}
      example: c1

  responses:
    BadRequest: {description: The path or the body cannot be read., content: *problem}
    Unauthorized: {description: The token is missing or refused., content: *problem}
    NotFound: {description: "There is no such bot, environment or conversation.", content: *problem}
    TooLarge: {description: The body is over `limits.request_bytes`., content: *problem}
    TryAgain: {description: The request is safe to repeat., content: *problem}

  schemas:
    Problem:
      type: object
      additionalProperties: false
      required: [error, message]
      properties:
        error: {type: string, description: "A fixed name, such as `not_found` or `backend_timeout`."}
        message: {type: string}

    Conversation:
      type: object
      properties:
        sdes:
          type: [object, "null"]
          properties:
            authenticatedSdes: {type: [object, "null"]}
            unauthenticatedSdes: {type: [object, "null"]}
        context:
          type: [object, "null"]
          description: "`skillId`, `campaignId`, `engagementId` and `assignedAgentId` are passed on."
          properties:
            visitor: {type: [object, "null"]}

    Event:
      type: object
      required: [type]
      properties:
        context:
          type: [object, "null"]
          properties:
            lpEvent: {type: [object, "null"], description: The platform's own event.}
      oneOf:
        - required: [data]
          properties:
            type: {const: TEXT}
            data:
              type: object
              required: [message]
              properties:
                message: {type: string}
        - required: [data]
          properties:
            type: {const: RICH_CONTENT}
            data:
              type: object
              required: [content]
              properties:
                content: {type: object}
        - required: [data]
          properties:
            type: {const: hosted-file}
            data:
              type: object
              required: [relativePath, fileType]
              properties:
                relativePath: {type: string}
                fileType: {type: string}
        - required: [data]
          properties:
            type: {const: CONVERSATION}
            data:
              type: object
              required: [name]
              properties:
                name: {enum: [STARTED, TRANSFERRED, CLOSED]}
        - properties:
            type: {enum: [START, CLOSE_CONVERSATION]}

    Answer:
      type: object
      additionalProperties: false
      required: [response, analytics]
      properties:
        response:
          description: The action, if any, is last. Empty if the bot has nothing to say.
          type: array
          items:
            oneOf:
              - $ref: custom-endpoint.yaml#/components/schemas/TextItem
              - $ref: custom-endpoint.yaml#/components/schemas/StructuredItem
              - $ref: custom-endpoint.yaml#/components/schemas/ActionItem
              - type: object
                required: [type, data]
                properties:
                  type: {const: DELAY}
                  data:
                    type: object
                    required: [seconds, typing]
                    properties:
                      seconds: {type: integer, minimum: 1}
                      typing: {type: boolean}
        analytics:
          type: object
          required: [intents]
          properties:
            intents:
              type: array
              items:
                type: object
                required: [id, description, confidenceScore]
                properties:
                  id: {type: string, pattern: '^\S+$'}
                  description: {type: string}
                  confidenceScore: {type: number, minimum: 0, maximum: 1}
