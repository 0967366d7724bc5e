openapi: 3.0.3
info:
  title: pipegauge serve
  version: "1"
  description: >-
    Runs cache benchmarks one at a time and keeps their results. Any request may be refused with 403
    for a foreign Host header or for coming from another site. Objects may gain fields.
security:
  - token: []
  - {}
paths:
  /api/v1/runs:
    get:
      operationId: listRuns
      summary: List runs, newest first and without their scenarios
      parameters:
        - {name: limit, in: query, schema: {type: integer, minimum: 1, maximum: 1000, default: 100}}
        - {name: before, in: query, description: Only runs older than the one with this ID., schema: {type: string}}
        - {name: state, in: query, schema: {$ref: "#/components/schemas/State"}}
      responses:
        "200":
          description: A page of runs.
          content:
            application/json:
              schema:
                type: object
                required: [runs]
                properties:
                  runs: {type: array, items: {$ref: "#/components/schemas/Run"}}
                  next: {type: string, description: The "before" of the next page. The last page has none.}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
    post:
      operationId: submitRun
      summary: Queue a scenario
      requestBody:
        required: true
        content:
          application/json:
            schema: {$ref: "#/components/schemas/Scenario"}
          application/yaml:
            schema: {$ref: "#/components/schemas/Scenario"}
      responses:
        "202":
          description: The run is queued, or has begun.
          headers:
            Location: {required: true, description: The path of the run., schema: {type: string}}
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Run"}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "413": {$ref: "#/components/responses/BadRequest"}
        "415": {$ref: "#/components/responses/BadRequest"}
        "429": {$ref: "#/components/responses/Busy"}
        "500": {$ref: "#/components/responses/Unable"}
        "503": {$ref: "#/components/responses/Unable"}
  /api/v1/runs/{id}:
    parameters: [{$ref: "#/components/parameters/ID"}]
    get:
      operationId: getRun
      summary: Get a run's state
      responses:
        "200": {$ref: "#/components/responses/Run"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
    delete:
      operationId: deleteRun
      summary: Delete a run that is not under way, with its files
      responses:
        "204": {description: It is gone.}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        "500": {$ref: "#/components/responses/Unable"}
  /api/v1/runs/{id}/events:
    parameters: [{$ref: "#/components/parameters/ID"}]
    get:
      operationId: followRun
      summary: Follow a run by server-sent events
      description: >-
        The data of a "run" event is a Run, of "progress" a Progress, and of "interval" a Snapshot.
        The stream begins with a run event and closes after the one that says the run has ended.
        Intervals have IDs, and a follower of a run under way is first sent up to 600 that it missed.
      parameters:
        - {name: Last-Event-ID, in: header, description: Leave out intervals up to this one., schema: {type: integer}}
      responses:
        "200":
          description: The stream.
          content:
            text/event-stream:
              schema: {type: string}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "429": {$ref: "#/components/responses/Busy"}
  /api/v1/runs/{id}/stop:
    parameters: [{$ref: "#/components/parameters/ID"}]
    post:
      operationId: stopRun
      summary: Stop a run, keeping what it has measured
      description: A running run ends shortly after the answer. One that has ended is left as it is.
      responses:
        "200": {$ref: "#/components/responses/Run"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
  /api/v1/runs/{id}/scenario:
    parameters: [{$ref: "#/components/parameters/ID"}]
    get:
      operationId: getScenario
      summary: Download a run's scenario as YAML, without its secrets
      responses:
        "200":
          description: The scenario, with every default.
          content:
            text/plain:
              schema: {type: string}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
  /api/v1/runs/{id}/report:
    parameters: [{$ref: "#/components/parameters/ID"}]
    get:
      operationId: getReport
      summary: Download a run's result, or what it has measured so far
      parameters:
        - name: format
          in: query
          schema: {type: string, default: json, enum: [text, json, html, markdown, csv, series-csv, hlog, hgrm, bench]}
      responses:
        "200":
          description: The report.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Result"}
            text/*:
              schema: {type: string}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
        "500": {$ref: "#/components/responses/Unable"}
  /api/v1/runs/{id}/diff:
    parameters: [{$ref: "#/components/parameters/ID"}]
    get:
      operationId: getDiff
      summary: Show what changed from another run to this one
      parameters:
        - {name: old, in: query, required: true, description: The ID of the other run., schema: {type: string}}
        - {name: format, in: query, schema: {type: string, default: json, enum: [text, markdown, html, json]}}
      responses:
        "200":
          description: What "pipegauge diff" would write.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Difference"}
            text/*:
              schema: {type: string}
        "400": {$ref: "#/components/responses/BadRequest"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
        "404": {$ref: "#/components/responses/NotFound"}
        "409": {$ref: "#/components/responses/Conflict"}
  /api/v1/service:
    get:
      operationId: getService
      summary: Get the service's limits and choices
      responses:
        "200":
          description: The service.
          content:
            application/json:
              schema: {$ref: "#/components/schemas/Service"}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
  /api/v1/openapi.json:
    get:
      operationId: getDescription
      summary: Get this description
      security: []
      responses:
        "200":
          description: This document.
          content:
            application/json:
              schema: {type: object, additionalProperties: true}
        "403": {$ref: "#/components/responses/Forbidden"}
  /metrics:
    get:
      operationId: getMetrics
      summary: Get Prometheus metrics of the load and the queue
      responses:
        "200":
          description: The metrics.
          content:
            text/plain:
              schema: {type: string}
        "401": {$ref: "#/components/responses/Unauthorized"}
        "403": {$ref: "#/components/responses/Forbidden"}
  /healthz:
    get:
      operationId: getHealth
      summary: Learn that the service answers
      security: []
      responses:
        "200":
          description: It does.
          content:
            application/json:
              schema:
                type: object
                required: [status]
                properties:
                  status: {type: string, enum: [ok]}
        "403": {$ref: "#/components/responses/Forbidden"}
components:
  securitySchemes:
    token: {type: http, scheme: bearer, description: Needed if the service was started with a token.}
  parameters:
    ID: {name: id, in: path, required: true, schema: {type: string}}
  responses:
    Run:
      description: The run.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Run"}
    BadRequest:
      description: The request is malformed, or over a limit.
      content: &error
        application/json:
          schema: {$ref: "#/components/schemas/Error"}
    Unauthorized: {description: The token is missing or wrong., content: *error}
    Forbidden: {description: "The Host header, the requesting site or a target is not allowed.", content: *error}
    NotFound: {description: There is no such run., content: *error}
    Conflict: {description: The state of the run does not allow this., content: *error}
    Unable: {description: "The service is shutting down, or cannot do its part.", content: *error}
    Busy:
      description: The queue is full, or too many streams are open.
      headers:
        Retry-After: {required: true, description: Seconds., schema: {type: integer}}
      content: *error
  schemas:
    Error:
      type: object
      required: [error]
      properties:
        error: {type: string}
    Kind: {type: string, enum: [run, sweep, compare, capacity]}
    State:
      type: string
      enum: [queued, running, done, stopped, failed, interrupted, damaged]
      description: >-
        A run is done if it ran to its end, even if it missed a threshold, and stopped if someone stopped it.
        It has failed if it could not run, no command succeeded, verification failed or it ran out of time.
        It is interrupted if the service ended first, and damaged if its result file cannot be read.
    Scenario:
      type: object
      description: >-
        A scenario as "pipegauge run --scenario" reads it, of at most 1 MiB, whose keys are named as the
        flags are. Keys that name a file or an environment variable are refused.
      additionalProperties: true
      properties:
        kind: {$ref: "#/components/schemas/Kind"}
      example: {kind: sweep, target: "redis://127.0.0.1:6379", depths: "1,16,64", duration: 2s}
    Run:
      type: object
      required: [id, state, targets, submitted, has_result]
      properties:
        id: {type: string}
        state: {$ref: "#/components/schemas/State"}
        kind: {$ref: "#/components/schemas/Kind"}
        label: {type: string}
        targets: {type: array, items: {type: string}, description: Without passwords. None is the built-in server.}
        submitted: {type: string, format: date-time}
        started: {type: string, format: date-time}
        ended: {type: string, format: date-time}
        position: {type: integer, minimum: 1, description: Its place in the queue.}
        progress: {$ref: "#/components/schemas/Progress"}
        has_result: {type: boolean, description: Whether there is a report to download.}
        answer: {type: string, description: The result's conclusion.}
        missed: {type: boolean, description: A threshold or an SLO was missed.}
        problem: {type: string, description: Why it did not end well.}
        refused: {type: boolean, description: It failed in a way that only another scenario can cure.}
        notes: {type: array, items: {type: string}, description: "How settings were read, where something else may have been meant."}
        scenario: {$ref: "#/components/schemas/Scenario"}
    Progress:
      type: object
      required: [phase, detail, done]
      properties:
        phase: {type: string, enum: [connect, prefill, measure, cleanup]}
        detail: {type: string}
        done: {type: number, minimum: 0, maximum: 1}
    Snapshot:
      type: object
      description: What was measured in one interval, usually a second, and at which setting.
      required: [driver, target, workload, depth, connections, repeat, interval]
      properties:
        driver: {type: string}
        target: {type: string}
        workload: {type: string}
        depth: {type: integer}
        connections: {type: integer}
        repeat: {type: integer}
        interval: {$ref: "#/components/schemas/Measurement"}
    Measurement:
      type: object
      additionalProperties: true
      required: [seconds, throughput, issued, ok, errors, skipped, unanswered, unsent, hits, misses, latency_us, service_us]
      properties:
        seconds: {type: number}
        throughput: {type: number, description: Commands that were ok in each second.}
        issued: {type: integer}
        ok: {type: integer}
        errors: {type: integer}
        skipped: {type: integer}
        unanswered: {type: integer}
        unsent: {type: integer}
        hits: {type: integer}
        misses: {type: integer}
        latency_us: {$ref: "#/components/schemas/Percentiles"}
        service_us: {$ref: "#/components/schemas/Percentiles"}
    Percentiles:
      type: object
      description: Microseconds, or null where nothing was timed.
      required: [min, mean, p50, p90, p95, p99, p999, max]
      properties:
        min: &figure {type: number, nullable: true}
        mean: *figure
        p50: *figure
        p90: *figure
        p95: *figure
        p99: *figure
        p999: *figure
        max: *figure
    Result:
      type: object
      description: The result document, which "pipegauge report" reads. These are its main fields.
      additionalProperties: true
      required: [format, kind, complete, answer, runs]
      properties:
        format: {type: integer}
        kind: {$ref: "#/components/schemas/Kind"}
        complete: {type: boolean}
        problem: {type: string}
        answer: {type: string}
        runs: {type: array, items: {$ref: "#/components/schemas/Measurement"}}
    Difference:
      type: object
      additionalProperties: true
      required: [format, kind, answer, changes]
      properties:
        format: {type: integer}
        kind: {type: string, enum: [diff]}
        answer: {type: string}
        changes:
          type: array
          items:
            type: object
            additionalProperties: true
            required: [point, figure, old, new, change, verdict]
            properties:
              point: {type: string}
              figure: {type: string}
              old: *figure
              new: *figure
              change: {type: number, nullable: true, description: As a share of the old figure.}
              verdict: {type: string}
    Service:
      type: object
      required: [version, allowed_targets, queue, max_seconds, max_connections, max_body_bytes, drivers, presets, formats]
      properties:
        version: {type: string}
        allowed_targets: &names {type: array, items: {type: string}}
        queue: {type: integer}
        max_seconds: {type: number}
        max_connections: {type: integer}
        max_body_bytes: {type: integer}
        drivers: *names
        presets: *names
        formats: *names
