openapi: 3.0.3
info:
  title: botgate command API
  version: "1"
  description: >-
    Asynchronous commands on a conversation that a bot holds, with the routes and bodies of the
    Third-Party Bots Public API. It is served on `commands.listen`, alike by every replica. An
    accepted command is stored, and runs once and in order with the conversation's turns. Every
    refusal is a `Problem`. A wrong method gets 405.
  license:
    name: Apache-2.0
servers:
  - url: http://127.0.0.1:9481
security:
  - bearer: []

paths:
  /api/v1/account/{accountId}/login:
    parameters:
      - $ref: "#/components/parameters/Account"
    post:
      operationId: logIn
      summary: Get a bearer for one account
      description: It never ends the session of a configured bot user. The query `v=1.3` is ignored.
      security: []
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Login"}
      responses:
        "200":
          description: The bearer, valid for `commands.bearer_lifetime`.
          content:
            application/json:
              schema:
                type: object
                required: [bearer]
                properties:
                  bearer: {type: string}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/TooMany"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /api/v1/account/{accountId}/conversation/{conversationId}/messages:
    parameters:
      - $ref: "#/components/parameters/Account"
      - $ref: "#/components/parameters/Conversation"
      - $ref: "#/components/parameters/Ttl"
      - $ref: "#/components/parameters/IdempotencyKey"
    post:
      operationId: sendMessages
      summary: Send messages
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Messages"}
      responses: &submitted
        "200": {$ref: "#/components/responses/Accepted"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        "413": {$ref: "#/components/responses/TooLarge"}
        "429": {$ref: "#/components/responses/TooMany"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /api/v1/account/{accountId}/conversation/{conversationId}/transfer:
    parameters:
      - $ref: "#/components/parameters/Account"
      - $ref: "#/components/parameters/Conversation"
      - $ref: "#/components/parameters/Ttl"
      - $ref: "#/components/parameters/IdempotencyKey"
    post:
      operationId: transfer
      summary: Transfer to a skill or an agent
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Transfer"}
      responses: *submitted

  /api/v1/account/{accountId}/conversation/{conversationId}/close:
    parameters:
      - $ref: "#/components/parameters/Account"
      - $ref: "#/components/parameters/Conversation"
      - $ref: "#/components/parameters/Ttl"
      - $ref: "#/components/parameters/IdempotencyKey"
    post:
      operationId: close
      summary: Close the conversation
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Close"}
      responses: *submitted

  /api/v1/account/{accountId}/conversation/{conversationId}/ttr:
    parameters:
      - $ref: "#/components/parameters/Account"
      - $ref: "#/components/parameters/Conversation"
      - $ref: "#/components/parameters/Ttl"
      - $ref: "#/components/parameters/IdempotencyKey"
    post:
      operationId: setTtr
      summary: Set the time to respond
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Ttr"}
      responses: *submitted

  /api/v1/account/{accountId}/conversation/{conversationId}/sdes:
    parameters:
      - $ref: "#/components/parameters/Account"
      - $ref: "#/components/parameters/Conversation"
      - $ref: "#/components/parameters/Ttl"
      - $ref: "#/components/parameters/IdempotencyKey"
    post:
      operationId: setSdes
      summary: Report engagement attributes
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Sdes"}
      responses: *submitted

  /api/v1/account/{accountId}/conversation/{conversationId}/typing:
    parameters:
      - $ref: "#/components/parameters/Account"
      - $ref: "#/components/parameters/Conversation"
      - $ref: "#/components/parameters/Ttl"
      - $ref: "#/components/parameters/IdempotencyKey"
    post:
      operationId: setTyping
      summary: Show or clear the typing indicator
      requestBody:
        required: false
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Typing"}
      responses: *submitted

  /api/v1/account/{accountId}/conversation/{conversationId}/command:
    parameters:
      - $ref: "#/components/parameters/Account"
      - $ref: "#/components/parameters/Conversation"
    get:
      operationId: listCommands
      summary: List the conversation's commands
      responses:
        "200":
          description: Those that wait, and those among the bot's last 200, newest first.
          content:
            application/json:
              schema:
                type: array
                items: {$ref: "#/components/schemas/Command"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}

  /api/v1/account/{accountId}/conversation/{conversationId}/command/{commandId}:
    parameters:
      - $ref: "#/components/parameters/Account"
      - $ref: "#/components/parameters/Conversation"
      - {name: commandId, in: path, required: true, schema: {type: string}}
    get:
      operationId: getCommand
      summary: Show one command
      responses:
        "200":
          description: The command.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Command"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "404": {$ref: "#/components/responses/NotFound"}
        "503": {$ref: "#/components/responses/Unavailable"}

components:
  securitySchemes:
    bearer: {type: http, scheme: bearer}

  parameters:
    Account: {name: accountId, in: path, required: true, schema: {type: string}}
    Conversation: {name: conversationId, in: path, required: true, schema: {type: string}}
    Ttl:
      name: ttl
      in: query
      description: The command fails unless it starts within this many seconds.
      schema: {type: number, minimum: 10, maximum: 120, default: 30}
    IdempotencyKey:
      name: Idempotency-Key
      in: header
      description: A repeat of the request in this conversation gets the first command's id.
      schema: {type: string, pattern: "^[!-~]{1,255}$"}

  responses:
    Accepted:
      description: The command is stored.
      content:
        application/json:
          schema:
            type: object
            required: [commandId]
            properties:
              commandId: {type: string}
    BadRequest:
      description: A parameter or the body is not valid. The message says which.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Problem"}
    Unauthorized:
      description: The credentials or the bearer are wrong, have expired or are for another account.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Problem"}
    NotFound:
      description: No bot of this account holds the conversation, or it has no such command.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Problem"}
    Conflict:
      description: The idempotency key was used for a different command.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Problem"}
    TooLarge:
      description: The body is larger than `limits.request_bytes`.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Problem"}
    TooMany:
      description: Fifty commands wait in the conversation, or there have been too many logins.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Problem"}
    Unavailable:
      description: The store or the platform cannot be reached.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Problem"}

  schemas:
    Problem:
      type: object
      required: [error, message]
      properties:
        error: {type: string}
        message: {type: string}

    Login:
      oneOf:
        - type: object
          required: [authType, credentials]
          properties:
            authType: {type: string, enum: [USER_PASS]}
            credentials:
              type: object
              required: [username, password]
              properties:
                username: {type: string}
                password: {type: string}
        - type: object
          required: [authType, credentials]
          properties:
            authType: {type: string, enum: [API_KEY]}
            credentials:
              type: object
              required: [username, appKey, secret, accessToken, accessTokenSecret]
              properties:
                username: {type: string}
                appKey: {type: string}
                secret: {type: string}
                accessToken: {type: string}
                accessTokenSecret: {type: string}

    Messages:
      type: object
      description: >-
        Read as leniently as a bot's reply, and held to the same limits and to the platform's rules
        for cards and metadata. `null` is the same as absent, and a scalar may be a string.
      required: [messages]
      properties:
        messages:
          type: array
          minItems: 1
          items:
            anyOf:
              - {type: string, nullable: true}
              - {type: number}
              - $ref: "#/components/schemas/Message"
        context:
          type: object
          nullable: true
          properties:
            intentId: {description: A string of up to 256 characters.}
            intentName: {description: A string of up to 256 characters.}
            confidenceScore: {description: "A number from 0 to 1; 1 by default."}
            encodedMetadata: {description: Base64 for every message that has none of its own.}
      example:
        messages: [Your refund is on its way., {delay: 1}, Anything else?]
        context: {intentId: refund, confidenceScore: 1}

    Message:
      type: object
      description: It needs `text`, `delay` or `structuredContent`.
      properties:
        text: {description: A string.}
        messageAudience: {description: "`ALL`, the default, or `AGENTS_AND_MANAGERS`."}
        delay: {description: Seconds to pause.}
        typing: {description: "Whether to show typing in the delay; true by default."}
        structuredContent: {description: "A card, or `{message, quickReplies}`."}
        metadata: {description: "A metadata entry, or an array of them."}
        encodedMetadata: {description: Base64.}

    Name: {type: string, minLength: 1, maxLength: 256}

    AgentId:
      description: A user id, with or without the `account.` prefix.
      anyOf:
        - $ref: "#/components/schemas/Name"
        - {type: integer, format: int64, minimum: 0}

    Transfer:
      description: A skill by its case-sensitive name, an agent, or both.
      anyOf:
        - type: object
          required: [skill]
          properties:
            skill: {$ref: "#/components/schemas/Name"}
            agentId:
              anyOf:
                - {type: string, minLength: 1, maxLength: 256, nullable: true}
                - {type: integer, format: int64, minimum: 0}
        - type: object
          required: [agentId]
          properties:
            skill: {type: string, minLength: 1, maxLength: 256, nullable: true}
            agentId: {$ref: "#/components/schemas/AgentId"}

    Close:
      type: object
      properties:
        withoutPcs: {type: boolean, nullable: true, default: false, description: Skips the survey.}

    Ttr:
      oneOf:
        - type: object
          required: [ttrType]
          properties:
            ttrType: {type: string, enum: [URGENT, NORMAL, PRIORITIZED]}
        - type: object
          required: [ttrType, value]
          properties:
            ttrType: {type: string, enum: [CUSTOM]}
            value:
              description: Seconds.
              anyOf:
                - {type: integer, minimum: 0, maximum: 99999999}
                - {type: string, pattern: "^[0-9]{1,8}$"}

    Sdes:
      type: object
      required: [sdes, sharkVisitorId, sharkSessionId]
      properties:
        sdes:
          type: array
          minItems: 1
          items:
            type: object
            required: [type]
            properties:
              type: {type: string}
        sharkVisitorId: {$ref: "#/components/schemas/Name"}
        sharkSessionId: {$ref: "#/components/schemas/Name"}

    Typing:
      type: object
      properties:
        typing: {type: boolean, nullable: true, default: true}

    Command:
      type: object
      required: [id, state, data, result]
      properties:
        id: {type: string}
        state: {type: string, enum: [waiting, completed, failed]}
        data:
          type: object
          required: [type, payload, conversationId, isInternal, timeoutTime]
          properties:
            type: {type: string, description: "The route's last segment, or `webhook`."}
            payload:
              description: >-
                For messages, an array of `{type, payload, metadata}`; otherwise the request's
                body. It is null once the conversation has left the bot.
            conversationId: {type: string}
            isInternal: {type: boolean, description: Always true.}
            timeoutTime: {type: integer, format: int64, description: Unix milliseconds.}
        result:
          type: object
          nullable: true
          description: Null until the command has ended. Times are in milliseconds.
          required: [startTime, endTime, executionTime]
          properties:
            startTime: {type: integer, format: int64}
            endTime: {type: integer, format: int64}
            executionTime: {type: integer, format: int64}
            error:
              type: object
              required: [name, trace]
              properties:
                name: {type: string}
                trace: {type: array, items: {type: string}}
