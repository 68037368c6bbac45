openapi: 3.1.0
info:
  title: pursuit
  description: Sparse and low-rank recovery as a job-queue service, with a certificate for every convex answer
  version: 0.1.0
paths:
  /healthz:
    get:
      tags:
      - operations
      summary: Liveness
      operationId: health
      responses:
        '200':
          description: The process answers
          content:
            text/plain:
              schema:
                type: string
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
  /metrics:
    get:
      tags:
      - operations
      summary: Metrics
      operationId: metrics
      responses:
        '200':
          description: Prometheus's text format
          content:
            text/plain:
              schema:
                type: string
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
  /openapi.yaml:
    get:
      tags:
      - operations
      summary: This document
      operationId: specification
      responses:
        '200':
          description: OpenAPI 3.1
          content:
            application/yaml: {}
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
  /readyz:
    get:
      tags:
      - operations
      summary: Readiness
      operationId: readiness
      responses:
        '200':
          description: The service can take jobs
          content:
            text/plain:
              schema:
                type: string
        '503':
          description: It is stopping, or its database does not answer
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
  /v1/arrays:
    get:
      tags:
      - arrays
      summary: List uploads, newest first
      operationId: list_arrays
      parameters:
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          format: int64
          default: 50
          maximum: 1000
          minimum: 1
      - name: cursor
        in: query
        description: The `next_cursor` of the page before.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: A page of uploads
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/ArrayList'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
    post:
      tags:
      - arrays
      summary: Upload an array
      description: The body is the file itself. Its format is recognised from its content.
      operationId: upload_array
      parameters:
      - name: format
        in: query
        description: The format of the file.
        required: false
        schema:
          type: string
          description: The format of an upload. `csv` stands for all delimited text, and `frames` for a zip archive of pictures.
          enum:
          - csv
          - npy
          - npz
          - mat
          - mtx
          - libsvm
          - sdpa
          - xlsx
          - json
          - png
          - jpeg
          - pgm
          - parquet
          - arff
          - geo
          - tiff
          - gif
          - frames
      - name: encoding
        in: query
        description: The encoding of a text file, such as `utf-8`, `windows-1251` or `shift_jis`.
        required: false
        schema:
          type: string
      - name: separator
        in: query
        description: |-
          What stands between the columns of a table: `comma`, `semicolon`, `tab`, `space`, `::`, `none`, or a
          punctuation mark.
        required: false
        schema:
          type: string
      - name: decimal
        in: query
        description: 'The decimal mark: `point` or `comma`. The other may then group thousands.'
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether the first row of a table names its columns.
        required: false
        schema:
          type: boolean
      - name: index
        in: query
        description: Whether the first column of a table names its rows.
        required: false
        schema:
          type: boolean
      - name: skip
        in: query
        description: The number of lines above a table.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: footer
        in: query
        description: The number of rows to leave off the end of a table.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: keep_empty_rows
        in: query
        description: Whether an empty row of a table is a row of missing values, and is not passed over.
        required: false
        schema:
          type: boolean
      - name: comment
        in: query
        description: What starts a comment line in a table, or `none`. By default `#`, `%` and `//` do.
        required: false
        schema:
          type: string
      - name: features
        in: query
        description: The number of columns of a LIBSVM file, where the last ones may be empty.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: first_index
        in: query
        description: 'The index of the first column of a LIBSVM file: 0 or 1. By default it is 1, unless the file holds a 0.'
        required: false
        schema:
          type: integer
          format: int32
          minimum: 0
      requestBody:
        content:
          application/octet-stream: {}
      responses:
        '200':
          description: The same content had been uploaded before
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/StoredArray'
        '201':
          description: Stored
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/StoredArray'
        '413':
          description: The file is too large
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '422':
          description: The file cannot be read
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/arrays/{id}:
    get:
      tags:
      - arrays
      summary: Describe an array
      operationId: get_array
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '200':
          description: Its shape, its type and how it was read
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/StoredArray'
        '404':
          description: No such array
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
    delete:
      tags:
      - arrays
      summary: Delete an array
      operationId: delete_array
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      responses:
        '204':
          description: Deleted
        '404':
          description: No such array
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '409':
          description: An unfinished job needs it, or it is the output of a job
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/arrays/{id}/data:
    get:
      tags:
      - arrays
      summary: Download an array
      operationId: download_array
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
      - name: format
        in: query
        description: |-
          `json` (the default), `npy` (always dense), `npz` (SciPy's sparse layout), `mat`, `mtx`, `csv`, `parquet`, `png`
          or `tiff`.
        required: false
        schema:
          type: string
          description: The format of a download.
          enum:
          - npy
          - npz
          - mat
          - mtx
          - csv
          - json
          - png
          - parquet
          - tiff
      - name: range
        in: query
        description: |-
          For `png` and `tiff`, the values that become black and white, such as `0,255`. Those beyond are clipped.
          `0,65535` gives 16 bits, and any other range 8.
        required: false
        schema:
          type: string
      - name: name
        in: query
        description: The member to take, from a file that holds several; or `colour`, of a picture.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: The array, in the format asked for
          headers:
            ETag:
              schema:
                type: string
          content:
            '*/*': {}
        '206':
          description: The bytes that `Range` asked for
          content:
            '*/*': {}
        '304':
          description: '`If-None-Match` has its `ETag`'
        '404':
          description: No such array
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '416':
          description: '`Range` starts past the end'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '422':
          description: The format is unknown, or cannot hold this array
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/batches:
    post:
      tags:
      - jobs
      summary: Submit several jobs
      description: All are accepted in one commit, or none is. The `field` of a refusal starts with the job's index, as in `jobs[3]`.
      operationId: submit_batch
      parameters:
      - name: Prefer
        in: header
        description: '`wait=N` holds the reply until the job ends, for up to N seconds.'
        required: false
        schema:
          type: string
        example: wait=30
      - name: Idempotency-Key
        in: header
        description: A repeat of the request under the same key returns what the first made, for as long as that exists.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/BatchRequest'
        required: true
      responses:
        '200':
          description: Accepted, and all ended within the wait
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Batch'
        '202':
          description: Accepted
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Batch'
        '400':
          description: The body is malformed
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '413':
          description: The body is too large, or has too many jobs
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '422':
          description: A field is at fault; nothing was queued
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '429':
          description: The owner's queue has no room for them all
          headers:
            Retry-After:
              schema:
                type: integer
                format: int32
                minimum: 0
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '507':
          description: The server's disk is full
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/events:
    get:
      tags:
      - jobs
      summary: Follow all of your jobs
      description: |-
        Replays the changes of state of the last week, and then follows them. Each is a `state` event with an integer `id`,
        and its data is a `JobChange`. The stream does not close by itself.
      operationId: stream_changes
      parameters:
      - name: tag
        in: query
        description: Only the jobs with this tag.
        required: false
        schema:
          type: string
      - name: after
        in: query
        description: '`now` leaves out what has happened so far, and an event''s id what came up to it. `Last-Event-ID` overrides it.'
        required: false
        schema:
          type: string
          pattern: ^(now|\+?[0-9]+)?$
      - name: Last-Event-ID
        in: header
        description: Resumes after the event with this id. Empty is the same as absent.
        required: false
        schema:
          type: string
          pattern: ^(\+?[0-9]+)?$
      responses:
        '200':
          description: The events
          content:
            text/event-stream: {}
        '429':
          description: The owner has too many streams open
          headers:
            Retry-After:
              schema:
                type: integer
                format: int32
                minimum: 0
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/jobs:
    get:
      tags:
      - jobs
      summary: List jobs, newest first
      operationId: list_jobs
      parameters:
      - name: state
        in: query
        required: false
        schema:
          type: string
          description: Where a job is in its life. The last three are final.
          enum:
          - queued
          - running
          - completed
          - failed
          - cancelled
      - name: kind
        in: query
        required: false
        schema:
          type: string
      - name: tag
        in: query
        required: false
        schema:
          type: string
      - name: name
        in: query
        required: false
        schema:
          type: string
      - name: limit
        in: query
        required: false
        schema:
          type: integer
          format: int64
          default: 50
          maximum: 1000
          minimum: 1
      - name: cursor
        in: query
        description: The `next_cursor` of the page before.
        required: false
        schema:
          type: string
          format: uuid
      responses:
        '200':
          description: A page of jobs, without the values of their outputs
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/JobList'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
    post:
      tags:
      - jobs
      summary: Submit a job
      description: The job is checked, and is on disk before the reply. The query string says how to read the file parts of a form.
      operationId: submit_job
      parameters:
      - name: Prefer
        in: header
        description: '`wait=N` holds the reply until the job ends, for up to N seconds.'
        required: false
        schema:
          type: string
        example: wait=30
      - name: Idempotency-Key
        in: header
        description: A repeat of the request under the same key returns what the first made, for as long as that exists.
        required: false
        schema:
          type: string
          maxLength: 255
          minLength: 1
      - name: format
        in: query
        description: The format of the file.
        required: false
        schema:
          type: string
          description: The format of an upload. `csv` stands for all delimited text, and `frames` for a zip archive of pictures.
          enum:
          - csv
          - npy
          - npz
          - mat
          - mtx
          - libsvm
          - sdpa
          - xlsx
          - json
          - png
          - jpeg
          - pgm
          - parquet
          - arff
          - geo
          - tiff
          - gif
          - frames
      - name: encoding
        in: query
        description: The encoding of a text file, such as `utf-8`, `windows-1251` or `shift_jis`.
        required: false
        schema:
          type: string
      - name: separator
        in: query
        description: |-
          What stands between the columns of a table: `comma`, `semicolon`, `tab`, `space`, `::`, `none`, or a
          punctuation mark.
        required: false
        schema:
          type: string
      - name: decimal
        in: query
        description: 'The decimal mark: `point` or `comma`. The other may then group thousands.'
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether the first row of a table names its columns.
        required: false
        schema:
          type: boolean
      - name: index
        in: query
        description: Whether the first column of a table names its rows.
        required: false
        schema:
          type: boolean
      - name: skip
        in: query
        description: The number of lines above a table.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: footer
        in: query
        description: The number of rows to leave off the end of a table.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: keep_empty_rows
        in: query
        description: Whether an empty row of a table is a row of missing values, and is not passed over.
        required: false
        schema:
          type: boolean
      - name: comment
        in: query
        description: What starts a comment line in a table, or `none`. By default `#`, `%` and `//` do.
        required: false
        schema:
          type: string
      - name: features
        in: query
        description: The number of columns of a LIBSVM file, where the last ones may be empty.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: first_index
        in: query
        description: 'The index of the first column of a LIBSVM file: 0 or 1. By default it is 1, unless the file holds a 0.'
        required: false
        schema:
          type: integer
          format: int32
          minimum: 0
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/JobRequest'
          multipart/form-data:
            schema:
              $ref: '#/components/schemas/JobForm'
        required: true
      responses:
        '200':
          description: Accepted, and ended within the wait
          headers:
            Location:
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        '202':
          description: Accepted
          headers:
            Location:
              schema:
                type: string
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        '400':
          description: The body is malformed
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '413':
          description: The body is too large
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '422':
          description: A field is at fault, or the job could never fit in memory; nothing was queued
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '429':
          description: The owner's queue is full
          headers:
            Retry-After:
              schema:
                type: integer
                format: int32
                minimum: 0
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '507':
          description: The server's disk is full
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
    delete:
      tags:
      - jobs
      summary: Delete the ended jobs that match
      description: At least one filter is required. Jobs that have not ended stay.
      operationId: delete_jobs
      parameters:
      - name: tag
        in: query
        required: false
        schema:
          type: string
      - name: name
        in: query
        required: false
        schema:
          type: string
      - name: kind
        in: query
        required: false
        schema:
          type: string
      - name: state
        in: query
        required: false
        schema:
          type: string
          description: Where a job is in its life. The last three are final.
          enum:
          - queued
          - running
          - completed
          - failed
          - cancelled
      responses:
        '200':
          description: How many
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Deleted'
        '422':
          description: No filter
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/jobs/cancel:
    post:
      tags:
      - jobs
      summary: Cancel the jobs that match
      description: At least one filter is required.
      operationId: cancel_jobs
      parameters:
      - name: tag
        in: query
        required: false
        schema:
          type: string
      - name: name
        in: query
        required: false
        schema:
          type: string
      - name: kind
        in: query
        required: false
        schema:
          type: string
      - name: state
        in: query
        required: false
        schema:
          type: string
          description: Where a job is in its life. The last three are final.
          enum:
          - queued
          - running
          - completed
          - failed
          - cancelled
      responses:
        '200':
          description: How many
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Cancelled'
        '422':
          description: No filter
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/jobs/{id}:
    get:
      tags:
      - jobs
      summary: Read a job
      operationId: get_job
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          format: uuid
      - name: Prefer
        in: header
        description: '`wait=N` holds the reply until the job ends, for up to N seconds.'
        required: false
        schema:
          type: string
        example: wait=30
      responses:
        '200':
          description: The job
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        '404':
          description: No such job
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
    delete:
      tags:
      - jobs
      summary: Delete a job
      description: Its history goes too, and so do its outputs and inline arrays, unless another job refers to them.
      operationId: delete_job
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          format: uuid
      responses:
        '204':
          description: Deleted
        '404':
          description: No such job
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '409':
          description: The job has not ended
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/jobs/{id}/cancel:
    post:
      tags:
      - jobs
      summary: Cancel a job
      description: |-
        A running job ends with the best point that it reached; the reply waits two seconds for that, unless told otherwise.
        A job that has ended stays as it is.
      operationId: cancel_job
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          format: uuid
      - name: Prefer
        in: header
        description: '`wait=N` holds the reply until the job ends, for up to N seconds.'
        required: false
        schema:
          type: string
        example: wait=30
      responses:
        '200':
          description: The job
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Job'
        '404':
          description: No such job
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/jobs/{id}/events:
    get:
      tags:
      - jobs
      summary: Follow a job
      description: |-
        Replays the history and then follows it. Each event has an integer `id`. The data of `state` is a `StateChange`,
        that of `iteration` an `Iteration`, and that of `done` the ended `Job`, after which the stream closes.
      operationId: stream_events
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          format: uuid
      - name: Last-Event-ID
        in: header
        description: Resumes after the event with this id. Empty is the same as absent.
        required: false
        schema:
          type: string
          pattern: ^(\+?[0-9]+)?$
      responses:
        '200':
          description: The events
          content:
            text/event-stream: {}
        '204':
          description: '`Last-Event-ID` is at or past `done`'
        '404':
          description: No such job
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '429':
          description: The owner has too many streams open
          headers:
            Retry-After:
              schema:
                type: integer
                format: int32
                minimum: 0
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/jobs/{id}/iterations:
    get:
      tags:
      - jobs
      summary: Read a job's iterations
      operationId: list_iterations
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          format: uuid
      - name: format
        in: query
        required: false
        schema:
          type: string
          enum:
          - json
          - csv
      - name: after
        in: query
        description: 'Only what came after this event: the `last_event_id` of the poll before.'
        required: false
        schema:
          type: integer
          format: uint64
          minimum: 0
      responses:
        '200':
          description: The iterations so far
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/History'
            text/csv: {}
        '404':
          description: No such job
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/jobs/{id}/outputs/{name}:
    get:
      tags:
      - jobs
      summary: Download an output
      operationId: download_output
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
          format: uuid
      - name: name
        in: path
        required: true
        schema:
          type: string
      - name: format
        in: query
        description: |-
          `json` (the default), `npy` (always dense), `npz` (SciPy's sparse layout), `mat`, `mtx`, `csv`, `parquet`, `png`
          or `tiff`.
        required: false
        schema:
          type: string
          description: The format of a download.
          enum:
          - npy
          - npz
          - mat
          - mtx
          - csv
          - json
          - png
          - parquet
          - tiff
      - name: range
        in: query
        description: |-
          For `png` and `tiff`, the values that become black and white, such as `0,255`. Those beyond are clipped.
          `0,65535` gives 16 bits, and any other range 8.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: The output, in the format asked for
          headers:
            ETag:
              schema:
                type: string
          content:
            '*/*': {}
        '206':
          description: The bytes that `Range` asked for
          content:
            '*/*': {}
        '304':
          description: '`If-None-Match` has its `ETag`'
        '404':
          description: No such job or output
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '409':
          description: The job has not ended
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '416':
          description: '`Range` starts past the end'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        '422':
          description: The format is unknown, or cannot hold this array
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
      security:
      - key: []
      - {}
  /v1/problems:
    get:
      tags:
      - problems
      summary: List the kinds of problem
      operationId: list_problems
      responses:
        '200':
          description: Every kind, with its fields and methods
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Catalogue'
        default:
          description: Any other error
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/ProblemDetails'
components:
  schemas:
    ArrayList:
      type: object
      required:
      - arrays
      properties:
        arrays:
          type: array
          items:
            $ref: '#/components/schemas/StoredArray'
        next_cursor:
          type:
          - string
          - 'null'
          description: Null on the last page.
    Batch:
      type: object
      required:
      - jobs
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/Job'
          description: In the order of the request, without the values of their outputs.
    BatchRequest:
      type: object
      description: Jobs to accept together, or not at all.
      required:
      - jobs
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/JobRequest'
          description: 'A job may name the output of an earlier one by its index: `{"job": 0, "output": "x"}`.'
          minItems: 1
      additionalProperties: false
    Cancelled:
      type: object
      required:
      - cancelled
      properties:
        cancelled:
          type: integer
          description: How many had not ended. Those that were running end in a moment.
          minimum: 0
    Catalogue:
      type: object
      required:
      - problems
      - functions
      properties:
        functions:
          type: array
          items:
            type: object
          description: What a problem may name as a function. Each has `name`, `formula`, `fields` and `real_only`.
        problems:
          type: array
          items:
            $ref: '#/components/schemas/ProblemKind'
    Code:
      type: string
      description: The stable name of a kind of failure.
      enum:
      - malformed_request
      - unauthorized
      - forbidden
      - not_found
      - method_not_allowed
      - request_timeout
      - array_in_use
      - job_not_ended
      - too_large
      - unsupported_media_type
      - range_not_satisfiable
      - invalid_request
      - invalid_array
      - idempotency_key_reused
      - over_memory_budget
      - queue_full
      - too_many_streams
      - numerical_failure
      - worker_lost
      - dependency_failed
      - internal
      - unavailable
      - storage_full
    Deleted:
      type: object
      required:
      - deleted
      properties:
        deleted:
          type: integer
          minimum: 0
    Delivery:
      type: object
      description: The attempts to post a webhook.
      required:
      - state
      - attempts
      properties:
        attempts:
          type: integer
          format: int64
        error:
          type:
          - string
          - 'null'
          description: Why the latest attempt failed.
        last_attempt_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        next_attempt_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        state:
          $ref: '#/components/schemas/DeliveryState'
        status:
          type:
          - integer
          - 'null'
          format: int32
          description: The HTTP status of the latest attempt, if it was answered.
          minimum: 0
    DeliveryState:
      type: string
      enum:
      - pending
      - delivered
      - failed
    Description:
      type: object
      description: What an upload or an output holds. Where it has several members, the fields at the top are those of the first.
      required:
      - shape
      - dtype
      - sparse
      - has_missing
      - has_row_labels
      properties:
        columns:
          type:
          - array
          - 'null'
          items:
            type: string
          description: The names of the columns, up to the first 10,000.
        detected:
          oneOf:
          - $ref: '#/components/schemas/Detected'
            description: How the file was read.
          - type: 'null'
        dtype:
          $ref: '#/components/schemas/Dtype'
        has_missing:
          type: boolean
          description: Whether some entry is missing.
        has_row_labels:
          type: boolean
          description: Whether the rows have names.
        members:
          type: array
          items:
            $ref: '#/components/schemas/MemberDescription'
          description: The arrays that the `name` selector chooses between.
        shape:
          type: array
          items:
            type: integer
            minimum: 0
          description: The length of each axis.
        sparse:
          type: boolean
          description: Whether only some entries are stored.
        stored_entries:
          type:
          - integer
          - 'null'
          description: The number of entries that a sparse matrix stores.
          minimum: 0
        text_columns:
          type: array
          items:
            type: string
          description: 'The columns that hold text: their names, or else their indices.'
    Detected:
      type: object
      description: What was recognised in a file. The query option of the same name overrides a wrong guess.
      properties:
        bits:
          type:
          - integer
          - 'null'
          format: int32
          description: The depth of a picture of unsigned whole numbers, if it is 8 or 16.
          default: null
          minimum: 0
        decimal:
          type:
          - string
          - 'null'
          description: The decimal mark.
          default: null
        encoding:
          type:
          - string
          - 'null'
          default: null
        format:
          $ref: '#/components/schemas/FileFormat'
          default: csv
        gzip:
          type: boolean
          description: Whether the file was gzipped.
          default: false
        header:
          type:
          - boolean
          - 'null'
          description: Whether a row was taken as the names of the columns.
          default: null
        index:
          type:
          - boolean
          - 'null'
          description: Whether the first column was taken as the names of the rows.
          default: null
        notes:
          type: array
          items:
            type: string
          description: Whatever else was decided or left out.
          default: []
        range:
          type:
          - array
          - 'null'
          items:
            type: number
            format: double
          description: 'The levels of a picture''s black and white: those of its `bits`, or else its least and its greatest.'
          default: null
        separator:
          type:
          - string
          - 'null'
          description: What stands between the columns. A space means any run of spaces and tabs.
          default: null
        skipped_lines:
          type:
          - integer
          - 'null'
          description: The number of titles, comments and empty lines that were passed over.
          default: null
          minimum: 0
    Dtype:
      type: string
      description: The type of the entries. It is `text` only where no column holds numbers.
      enum:
      - float64
      - complex128
      - text
    Failure:
      type: object
      description: Why a request was refused, or a job failed.
      required:
      - code
      - detail
      properties:
        code:
          $ref: '#/components/schemas/Code'
        detail:
          type: string
          description: What is wrong, and how to mend it.
        field:
          type:
          - string
          - 'null'
          description: The path of the field at fault, such as `problem.y`.
    FileFormat:
      type: string
      description: The format of an upload. `csv` stands for all delimited text, and `frames` for a zip archive of pictures.
      enum:
      - csv
      - npy
      - npz
      - mat
      - mtx
      - libsvm
      - sdpa
      - xlsx
      - json
      - png
      - jpeg
      - pgm
      - parquet
      - arff
      - geo
      - tiff
      - gif
      - frames
    History:
      type: object
      required:
      - iterations
      - last_event_id
      properties:
        iterations:
          type: array
          items:
            $ref: '#/components/schemas/Iteration'
        last_event_id:
          type: integer
          format: uint64
          minimum: 0
    Iteration:
      type: object
      description: The data of an `iteration` event. A figure is null where the method has none, or it is not finite.
      required:
      - iteration
      - attempt
      - elapsed_seconds
      properties:
        attempt:
          type: integer
          format: int64
        dual_objective:
          type:
          - number
          - 'null'
          format: double
          description: The best lower bound on the optimum so far.
        elapsed_seconds:
          type: number
          format: double
        gap:
          type:
          - number
          - 'null'
          format: double
        infeasibility:
          type:
          - number
          - 'null'
          format: double
        iteration:
          type: integer
          format: int64
          description: Counts from 1 in each attempt.
          minimum: 0
        objective:
          type:
          - number
          - 'null'
          format: double
        relative_gap:
          type:
          - number
          - 'null'
          format: double
    Job:
      type: object
      description: A job, as it stands.
      required:
      - id
      - tags
      - kind
      - priority
      - state
      - attempts
      - cancel_requested
      - created_at
      - problem
      - solver
      properties:
        attempts:
          type: integer
          format: int64
          description: How many times it has been started.
        cancel_requested:
          type: boolean
        created_at:
          $ref: '#/components/schemas/Timestamp'
        delivery:
          oneOf:
          - $ref: '#/components/schemas/Delivery'
            description: How the posting of the webhook has gone.
          - type: 'null'
        error:
          oneOf:
          - $ref: '#/components/schemas/Failure'
          - type: 'null'
        finished_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
          - type: 'null'
        id:
          type: string
          format: uuid
        kind:
          type: string
        name:
          type:
          - string
          - 'null'
        priority:
          type: integer
          format: int64
        problem:
          type: object
          description: The problem as submitted, with its arrays by id. The output of another job gets its id when that completes.
        progress:
          oneOf:
          - $ref: '#/components/schemas/Iteration'
            description: The latest iteration.
          - type: 'null'
        result:
          oneOf:
          - $ref: '#/components/schemas/JobResult'
          - type: 'null'
        solver:
          $ref: '#/components/schemas/Solver'
          description: The settings, with their defaults filled in.
        started_at:
          oneOf:
          - $ref: '#/components/schemas/Timestamp'
            description: When the latest attempt began.
          - type: 'null'
        state:
          $ref: '#/components/schemas/JobState'
        tags:
          type: array
          items:
            type: string
        webhook:
          type:
          - string
          - 'null'
    JobChange:
      type: object
      description: The data of an event of `/v1/events`.
      required:
      - id
      - tags
      - state
      - attempt
      - at
      properties:
        at:
          $ref: '#/components/schemas/Timestamp'
        attempt:
          type: integer
          format: int64
          description: The number of attempts so far.
        id:
          type: string
          format: uuid
          description: The job's.
        name:
          type:
          - string
          - 'null'
        state:
          $ref: '#/components/schemas/JobState'
        status:
          type:
          - string
          - 'null'
          description: Why the solver stopped, if the job has ended with a result.
        tags:
          type: array
          items:
            type: string
    JobList:
      type: object
      required:
      - jobs
      properties:
        jobs:
          type: array
          items:
            $ref: '#/components/schemas/Job'
        next_cursor:
          type:
          - string
          - 'null'
          format: uuid
          description: Null on the last page.
    JobRequest:
      type: object
      description: A problem, and how to solve it.
      required:
      - problem
      properties:
        name:
          type:
          - string
          - 'null'
          description: A label of your own.
          maxLength: 200
        priority:
          type:
          - integer
          - 'null'
          format: int32
          description: Higher runs first; among equals, older runs first.
          default: 0
        problem:
          $ref: '#/components/schemas/Problem'
        solver:
          oneOf:
          - $ref: '#/components/schemas/Solver'
          - type: 'null'
        tags:
          type:
          - array
          - 'null'
          items:
            type: string
          description: Labels to list, follow, cancel and delete jobs by, each of 1 to 64 characters.
          maxItems: 16
        webhook:
          type:
          - string
          - 'null'
          description: A URL to post to when the job ends. Its host must be one of the server's `--webhook-hosts`.
          maxLength: 2000
      additionalProperties: false
    JobResult:
      type: object
      description: The best point reached, with its certificate.
      required:
      - status
      - method
      - iterations
      - solve_seconds
      - warnings
      - summary
      - outputs
      properties:
        dual_objective:
          type:
          - number
          - 'null'
          format: double
          description: 'The dual value at the output `dual`: a lower bound on the optimum. Null where the problem has no useful dual.'
        gap:
          type:
          - number
          - 'null'
          format: double
        infeasibility:
          type:
          - number
          - 'null'
          format: double
        iterations:
          type: integer
          format: int64
          minimum: 0
        method:
          type: string
          description: The method that ran.
        objective:
          type:
          - number
          - 'null'
          format: double
          description: Null if it is not finite.
        outputs:
          type: object
          additionalProperties:
            $ref: '#/components/schemas/Output'
          propertyNames:
            type: string
        relative_gap:
          type:
          - number
          - 'null'
          format: double
        solve_seconds:
          type: number
          format: double
        status:
          type: string
          description: '`converged`, `iteration_limit`, `time_limit`, `stalled`, `infeasible`, `unbounded` or `cancelled`.'
        summary:
          type: object
          description: Figures that suit the kind, such as `nonzeros`, `rank`, `lambda_max` and `intercept`.
        warnings:
          type: array
          items:
            type: string
    JobState:
      type: string
      description: Where a job is in its life. The last three are final.
      enum:
      - queued
      - running
      - completed
      - failed
      - cancelled
    MemberDescription:
      type: object
      description: A variable, a sheet or another named array within a file.
      required:
      - name
      - shape
      - dtype
      - sparse
      properties:
        columns:
          type:
          - array
          - 'null'
          items:
            type: string
          description: The names of the columns, up to the first 10,000.
        dtype:
          $ref: '#/components/schemas/Dtype'
        name:
          type: string
        shape:
          type: array
          items:
            type: integer
            minimum: 0
        sparse:
          type: boolean
    Output:
      type: object
      description: An array of the answer. Lists of jobs leave out its values and labels.
      required:
      - id
      - shape
      - dtype
      - sparse
      - href
      properties:
        column_labels:
          type:
          - array
          - 'null'
          items:
            type: string
          description: The names along the second axis, up to 100,000.
        dtype:
          $ref: '#/components/schemas/Dtype'
        href:
          type: string
          description: Where to download it.
        id:
          type: string
          description: Stands for the array in a later job.
        labels:
          type:
          - array
          - 'null'
          items:
            type: string
          description: The names along the first axis, up to 100,000.
        shape:
          type: array
          items:
            type: integer
            minimum: 0
        sparse:
          type: boolean
        values:
          oneOf:
          - $ref: '#/components/schemas/Value'
            description: The array in its inline form, up to 10,000 entries. A `model` is never inline.
          - type: 'null'
    ProblemDetails:
      allOf:
      - $ref: '#/components/schemas/Failure'
      - type: object
        required:
        - title
        - status
        properties:
          status:
            type: integer
            format: int32
            minimum: 0
          title:
            type: string
      description: The body of every error.
    ProblemKind:
      type: object
      required:
      - kind
      - about
      - formula
      - fields
      - methods
      - method_details
      - outputs
      - example
      properties:
        about:
          type: string
        example:
          type: object
          description: A small `problem`, ready to submit.
        fields:
          type: array
          items:
            type: object
          description: Each has `name`, `type`, `required`, `about` and, for a choice, `choices`.
        formula:
          type: string
        kind:
          type: string
        method_details:
          type: object
          description: The `about` and the `options` of each method but `auto`.
          additionalProperties:
            type: object
          propertyNames:
            type: string
        methods:
          type: array
          items:
            type: string
          description: What `solver.method` may be.
        outputs:
          type: array
          items:
            type: string
    Solver:
      type: object
      description: The method, the tolerance and the limits.
      properties:
        max_iterations:
          type: integer
          format: int64
          default: 100000
          minimum: 1
        method:
          type: string
          description: One of the kind's methods, or `auto`.
          default: auto
        options:
          type: object
          description: The method's own options.
        start:
          oneOf:
          - $ref: '#/components/schemas/Value'
            description: An array to start from.
          - type: 'null'
          default: null
        time_limit_seconds:
          type: number
          format: double
          default: 3600.0
          exclusiveMinimum: 0
        tolerance:
          type: number
          format: double
          description: The bound on the relative gap and on the infeasibility.
          default: 1e-6
          exclusiveMaximum: 1
          exclusiveMinimum: 0
      additionalProperties: false
    StateChange:
      type: object
      description: The data of a `state` event.
      required:
      - state
      - attempt
      properties:
        attempt:
          type: integer
          format: int64
          description: The number of attempts so far.
        state:
          $ref: '#/components/schemas/JobState'
    StoredArray:
      allOf:
      - $ref: '#/components/schemas/Description'
      - type: object
        required:
        - id
        - bytes
        - created_at
        properties:
          bytes:
            type: integer
            format: int64
            description: Its size in the store.
          created_at:
            $ref: '#/components/schemas/Timestamp'
          id:
            type: string
      description: A stored array, and how it was read.
    Timestamp:
      type: string
      format: date-time
      description: A moment in UTC, to the millisecond.
    Value: {}
    Array:
      anyOf:
      - type: array
        description: Dense, by rows. Null is a missing entry.
        items:
          type:
          - number
          - string
          - 'null'
          - array
      - type: object
        description: Complex.
        required:
        - re
        - im
        properties:
          re:
            $ref: '#/components/schemas/Array'
          im:
            $ref: '#/components/schemas/Array'
        additionalProperties: false
      - type: object
        description: Sparse, counting from 0.
        required:
        - shape
        - rows
        - cols
        - values
        properties:
          shape:
            $ref: '#/components/schemas/Array'
          rows:
            $ref: '#/components/schemas/Array'
          cols:
            $ref: '#/components/schemas/Array'
          values:
            $ref: '#/components/schemas/Array'
        additionalProperties: false
      - type: object
        description: An upload, or an output of an earlier job.
        required:
        - id
        properties:
          id:
            type: string
          columns:
            type: array
            items:
              type:
              - string
              - integer
          except:
            type: array
            items:
              type:
              - string
              - integer
          name:
            type: string
          triplets:
            type: array
            items:
              type:
              - string
              - integer
            minItems: 3
            maxItems: 3
        additionalProperties: false
      - type: object
        description: A file part of the same request.
        required:
        - part
        properties:
          part:
            type: string
          columns:
            type: array
            items:
              type:
              - string
              - integer
          except:
            type: array
            items:
              type:
              - string
              - integer
          name:
            type: string
          triplets:
            type: array
            items:
              type:
              - string
              - integer
            minItems: 3
            maxItems: 3
        additionalProperties: false
      - type: object
        description: An output of another job, which this one waits for.
        required:
        - job
        - output
        properties:
          job:
            type:
            - string
            - integer
          output:
            type: string
          columns:
            type: array
            items:
              type:
              - string
              - integer
          except:
            type: array
            items:
              type:
              - string
              - integer
        additionalProperties: false
    Operator:
      type: object
      description: A linear map that is never formed as a matrix.
      required:
      - operator
      properties:
        operator:
          type: string
    ArrayOrOperator:
      anyOf:
      - $ref: '#/components/schemas/Array'
      - $ref: '#/components/schemas/Operator'
    Problem:
      oneOf:
      - $ref: '#/components/schemas/LassoProblem'
      - $ref: '#/components/schemas/LassoPathProblem'
      - $ref: '#/components/schemas/BasisPursuitProblem'
      - $ref: '#/components/schemas/BpdnProblem'
      - $ref: '#/components/schemas/L1BallProblem'
      - $ref: '#/components/schemas/SparseApproximationProblem'
      - $ref: '#/components/schemas/LeastSquaresProblem'
      - $ref: '#/components/schemas/RobustPcaProblem'
      - $ref: '#/components/schemas/StablePcaProblem'
      - $ref: '#/components/schemas/MatrixCompletionProblem'
      - $ref: '#/components/schemas/MatrixSensingProblem'
      - $ref: '#/components/schemas/BlindDeconvolutionProblem'
      - $ref: '#/components/schemas/CompositeProblem'
      - $ref: '#/components/schemas/TotalVariationProblem'
      - $ref: '#/components/schemas/SimplexLeastSquaresProblem'
      - $ref: '#/components/schemas/ClassificationProblem'
      - $ref: '#/components/schemas/ConicProblem'
      - $ref: '#/components/schemas/PredictionProblem'
    JobForm:
      type: object
      description: A job, and the files that it refers to as parts.
      required:
      - job
      properties:
        job:
          $ref: '#/components/schemas/JobRequest'
      additionalProperties:
        type: string
        format: binary
    LassoProblem:
      type: object
      description: |-
        Sparse regression: least squares, or another family of outcomes, with a penalty on the sizes of the coefficients.

        ½‖y − Ax‖² + λ‖x‖₁
      required:
      - kind
      - A
      - y
      properties:
        kind:
          const: lasso
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The m × n matrix, dense or sparse, or an operator such as a subsampled DCT.
        y:
          $ref: '#/components/schemas/Array'
          description: The m observations; a matrix is one problem for each column.
        lambda:
          type: number
          description: The weight of the penalty. Give this or lambda_ratio.
        lambda_ratio:
          type: number
          description: λ as a share of lambda_max, the least λ at which x is 0.
        weights:
          $ref: '#/components/schemas/Array'
          description: A factor on the penalty of each coefficient (or group); 0 leaves it free.
        nonnegative:
          type: boolean
          description: Requires x ≥ 0. For real data.
        intercept:
          type: boolean
          description: Fits an unpenalised constant, given as `intercept` in the summary.
        standardize:
          type: boolean
          description: Penalises each coefficient as if its column had unit variance.
        sample_weights:
          $ref: '#/components/schemas/Array'
          description: A factor on the loss of each row.
        l2:
          type: number
          description: Adds the ridge l2/2·‖x‖².
        groups:
          description: A group label for each coefficient, lists of indices from 0, or "columns" to keep the levels of each together.
        refit:
          type: boolean
          description: 'Adds the output `refit`: the unpenalised fit on the support of x.'
        family:
          enum:
          - gaussian
          - binomial
          - multinomial
          - poisson
          - gamma
          - huber
          - quantile
          - cox
          description: The law of y, which gives the loss. For cox, y is time and event.
        offset:
          $ref: '#/components/schemas/Array'
          description: A known part of each row's linear predictor.
        l1_ratio:
          type: number
          description: α in the penalty λ(α‖x‖₁ + (1 − α)/2·‖x‖²); 0 is ridge.
        lower:
          description: 'The least value of the coefficients: a number, or one for each.'
        upper:
          description: 'The greatest value of the coefficients: a number, or one for each.'
        penalty:
          enum:
          - l1
          - mcp
          - scad
          description: The last two spare large coefficients, and are not convex.
        concavity:
          type: number
          description: The γ of mcp (3 by default) or scad (3.7).
        ties:
          enum:
          - breslow
          - efron
          description: How cox treats events at the same time.
        delta:
          type: number
          description: Where the huber loss turns from square to straight; 1 by default.
        quantile:
          type: number
          description: The level of the quantile family; 0.5 by default.
        categorical:
          description: The columns of A, by name or index, whose numbers are categories.
        missing:
          enum:
          - drop
          - mean
          - refuse
          description: Leaves out the rows with a missing cell, or fills those of A, or refuses them. A bare array's default is refuse.
        basis:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: 'An orthonormal W, such as a wavelet: x holds coefficients, A acts on Wᴴx, and the output `signal` is Wᴴx.'
      additionalProperties: false
      examples:
      - kind: lasso
        A:
        - - 1
          - 0
        - - 0
          - 1
        - - 1
          - 1
        y:
        - 1
        - 2
        - 3
        lambda: 0.1
    LassoPathProblem:
      type: object
      description: |-
        The lasso for many values of λ at once, with cross-validation to choose among them.

        ½‖y − Ax‖² + λ‖x‖₁ for each λ
      required:
      - kind
      - A
      - y
      properties:
        kind:
          const: lasso_path
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The m × n matrix, dense or sparse, or an operator such as a subsampled DCT.
        y:
          $ref: '#/components/schemas/Array'
          description: The m observations; a matrix is one problem for each column.
        lambdas:
          $ref: '#/components/schemas/Array'
          description: The values of λ, in any order.
        count:
          type: integer
          description: The number of values, falling geometrically from lambda_max; 100 by default.
        min_ratio:
          type: number
          description: The last λ over lambda_max; by default 1e-2 for a wide A, else 1e-4.
        folds:
          description: 'Cross-validates: a number of folds, or a fold label for each row.'
        measure:
          enum:
          - deviance
          - mse
          - mae
          - class
          - auc
          description: What the folds measure on their held-out rows.
        weights:
          $ref: '#/components/schemas/Array'
          description: A factor on the penalty of each coefficient (or group); 0 leaves it free.
        nonnegative:
          type: boolean
          description: Requires x ≥ 0. For real data.
        intercept:
          type: boolean
          description: Fits an unpenalised constant, given as `intercept` in the summary.
        standardize:
          type: boolean
          description: Penalises each coefficient as if its column had unit variance.
        sample_weights:
          $ref: '#/components/schemas/Array'
          description: A factor on the loss of each row.
        l2:
          type: number
          description: Adds the ridge l2/2·‖x‖².
        groups:
          description: A group label for each coefficient, lists of indices from 0, or "columns" to keep the levels of each together.
        refit:
          type: boolean
          description: 'Adds the output `refit`: the unpenalised fit on the support of x.'
        family:
          enum:
          - gaussian
          - binomial
          - multinomial
          - poisson
          - gamma
          - huber
          - quantile
          - cox
          description: The law of y, which gives the loss. For cox, y is time and event.
        offset:
          $ref: '#/components/schemas/Array'
          description: A known part of each row's linear predictor.
        l1_ratio:
          type: number
          description: α in the penalty λ(α‖x‖₁ + (1 − α)/2·‖x‖²); 0 is ridge.
        lower:
          description: 'The least value of the coefficients: a number, or one for each.'
        upper:
          description: 'The greatest value of the coefficients: a number, or one for each.'
        penalty:
          enum:
          - l1
          - mcp
          - scad
          description: The last two spare large coefficients, and are not convex.
        concavity:
          type: number
          description: The γ of mcp (3 by default) or scad (3.7).
        ties:
          enum:
          - breslow
          - efron
          description: How cox treats events at the same time.
        delta:
          type: number
          description: Where the huber loss turns from square to straight; 1 by default.
        quantile:
          type: number
          description: The level of the quantile family; 0.5 by default.
        categorical:
          description: The columns of A, by name or index, whose numbers are categories.
        missing:
          enum:
          - drop
          - mean
          - refuse
          description: Leaves out the rows with a missing cell, or fills those of A, or refuses them. A bare array's default is refuse.
        basis:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: 'An orthonormal W, such as a wavelet: x holds coefficients, A acts on Wᴴx, and the output `signal` is Wᴴx.'
      additionalProperties: false
      examples:
      - kind: lasso_path
        A:
        - - 1
          - 0
        - - 0
          - 1
        - - 1
          - 1
        y:
        - 1
        - 2
        - 3
        count: 5
    BasisPursuitProblem:
      type: object
      description: |-
        Compressed sensing without noise: the solution of Ax = y of least ℓ1 norm.

        ‖x‖₁ subject to Ax = y
      required:
      - kind
      - A
      - y
      properties:
        kind:
          const: basis_pursuit
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The m × n matrix, dense or sparse, or an operator such as a subsampled DCT.
        y:
          $ref: '#/components/schemas/Array'
          description: The m observations; a matrix is one problem for each column.
        weights:
          $ref: '#/components/schemas/Array'
          description: A factor on the penalty of each coefficient (or group); 0 leaves it free.
        nonnegative:
          type: boolean
          description: Requires x ≥ 0. For real data.
        basis:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: 'An orthonormal W, such as a wavelet: x holds coefficients, A acts on Wᴴx, and the output `signal` is Wᴴx.'
      additionalProperties: false
      examples:
      - kind: basis_pursuit
        A:
        - - 1
          - 0
          - 1
        - - 0
          - 1
          - 1
        y:
        - 1
        - 1
    BpdnProblem:
      type: object
      description: |-
        Compressed sensing with noise: the x of least ℓ1 norm whose residual is within the noise level.

        ‖x‖₁ subject to ‖y − Ax‖ ≤ ε
      required:
      - kind
      - A
      - y
      - epsilon
      properties:
        kind:
          const: bpdn
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The m × n matrix, dense or sparse, or an operator such as a subsampled DCT.
        y:
          $ref: '#/components/schemas/Array'
          description: The m observations; a matrix is one problem for each column.
        epsilon:
          type: number
          description: 'The largest residual allowed: the norm of the noise.'
        weights:
          $ref: '#/components/schemas/Array'
          description: A factor on the penalty of each coefficient (or group); 0 leaves it free.
        nonnegative:
          type: boolean
          description: Requires x ≥ 0. For real data.
        basis:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: 'An orthonormal W, such as a wavelet: x holds coefficients, A acts on Wᴴx, and the output `signal` is Wᴴx.'
      additionalProperties: false
      examples:
      - kind: bpdn
        A:
        - - 1
          - 0
          - 1
        - - 0
          - 1
          - 1
        y:
        - 1
        - 1.1
        epsilon: 0.2
    L1BallProblem:
      type: object
      description: |-
        The lasso in its constrained form: least squares with a bound on the ℓ1 norm.

        ½‖y − Ax‖² subject to ‖x‖₁ ≤ τ
      required:
      - kind
      - A
      - y
      - tau
      properties:
        kind:
          const: l1_ball
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The m × n matrix, dense or sparse, or an operator such as a subsampled DCT.
        y:
          $ref: '#/components/schemas/Array'
          description: The m observations; a matrix is one problem for each column.
        tau:
          type: number
          description: The largest ℓ1 norm allowed.
        basis:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: 'An orthonormal W, such as a wavelet: x holds coefficients, A acts on Wᴴx, and the output `signal` is Wᴴx.'
      additionalProperties: false
      examples:
      - kind: l1_ball
        A:
        - - 1
          - 0
        - - 0
          - 1
        - - 1
          - 1
        y:
        - 1
        - 2
        - 3
        tau: 2
    SparseApproximationProblem:
      type: object
      description: |-
        Sparse coding: a few columns of A that explain y, chosen greedily.

        ½‖y − Ax‖² subject to at most `sparsity` nonzeros
      required:
      - kind
      - A
      - y
      properties:
        kind:
          const: sparse_approximation
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The m × n matrix, dense or sparse, or an operator such as a subsampled DCT.
        y:
          $ref: '#/components/schemas/Array'
          description: The m observations; a matrix is one problem for each column.
        sparsity:
          type: integer
          description: The most nonzeros. Give this, epsilon, or both.
        epsilon:
          type: number
          description: Stops as soon as the residual's norm is this small.
        basis:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: 'An orthonormal W, such as a wavelet: x holds coefficients, A acts on Wᴴx, and the output `signal` is Wᴴx.'
      additionalProperties: false
      examples:
      - kind: sparse_approximation
        A:
        - - 1
          - 0
          - 1
        - - 0
          - 1
          - 1
        y:
        - 2
        - 2
        sparsity: 1
    LeastSquaresProblem:
      type: object
      description: |-
        The x of least residual and, where there are many, the shortest.

        ½‖y − Ax‖²
      required:
      - kind
      - A
      - y
      properties:
        kind:
          const: least_squares
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The m × n matrix, dense or sparse, or an operator such as a subsampled DCT.
        y:
          $ref: '#/components/schemas/Array'
          description: The m observations; a matrix is one problem for each column.
        categorical:
          description: The columns of A, by name or index, whose numbers are categories.
        missing:
          enum:
          - drop
          - mean
          - refuse
          description: Leaves out the rows with a missing cell, or fills those of A, or refuses them. A bare array's default is refuse.
      additionalProperties: false
      examples:
      - kind: least_squares
        A:
        - - 1
          - 0
        - - 1
          - 1
        - - 1
          - 2
        y:
        - 1
        - 2
        - 4
    RobustPcaProblem:
      type: object
      description: |-
        Splits a matrix or a video into a low-rank part and sparse, arbitrarily large errors.

        ‖L‖* + λ‖S‖₁ subject to L + S = Y
      required:
      - kind
      - Y
      properties:
        kind:
          const: robust_pca
        Y:
          $ref: '#/components/schemas/Array'
          description: A matrix, or frames × height × width. Entries may be missing.
        lambda:
          type: number
          description: The weight of the errors; 1/√max(m, n) by default.
      additionalProperties: false
      examples:
      - kind: robust_pca
        Y:
        - - 1
          - 1
          - 1
          - 1
          - 1
        - - 1
          - 1
          - 9
          - 1
          - 1
        - - 1
          - 1
          - 1
          - 1
          - 1
        - - 1
          - 1
          - 1
          - 1
          - 1
        - - 1
          - 1
          - 1
          - 1
          - 1
    StablePcaProblem:
      type: object
      description: |-
        Robust PCA for data that also carries small, dense noise.

        ‖L‖* + λ‖S‖₁ + μ/2·‖Y − L − S‖²
      required:
      - kind
      - Y
      - mu
      properties:
        kind:
          const: stable_pca
        Y:
          $ref: '#/components/schemas/Array'
          description: A matrix, or frames × height × width. Entries may be missing.
        lambda:
          type: number
          description: The weight of the errors; 1/√max(m, n) by default.
        mu:
          type: number
          description: The weight of the fit; about 1/(σ(√m + √n)) for noise of size σ.
      additionalProperties: false
      examples:
      - kind: stable_pca
        Y:
        - - 1
          - 1.1
          - 1
          - 1
        - - 1
          - 1
          - 9
          - 1
        - - 0.9
          - 1
          - 1
          - 1
        - - 1
          - 1
          - 1
          - 1.1
        mu: 3
    MatrixCompletionProblem:
      type: object
      description: |-
        Fills in a low-rank matrix, such as one of ratings, from some of its entries.

        ½‖observed entries of (Y − X)‖² + λ‖X‖*, or a form with a constraint
      required:
      - kind
      - Y
      properties:
        kind:
          const: matrix_completion
        Y:
          $ref: '#/components/schemas/Array'
          description: A sparse matrix, whose stored entries are observed, or a dense one with missing entries.
        lambda:
          type: number
          description: Minimises ½‖residual‖² + λ‖X‖*. Give one of lambda, lambda_ratio, epsilon, tau and rank.
        lambda_ratio:
          type: number
          description: λ as a share of lambda_max, the least λ at which X is 0.
        epsilon:
          type: number
          description: Minimises ‖X‖* with ‖residual‖ ≤ ε.
        tau:
          type: number
          description: Minimises ½‖residual‖² with ‖X‖* ≤ τ.
        rank:
          type: integer
          description: 'Minimises ½‖residual‖² with at most this rank; with λ too, the factors get that ridge. Not convex: there is no certificate.'
        folds:
          type: integer
          description: Chooses λ by the error on held-out entries, in this many folds.
        center:
          type: boolean
          description: First removes the mean, and a shrunken offset for each row and column.
        standardize:
          type: boolean
          description: Gives each column the same scale, and undoes that in what it predicts.
        clip:
          $ref: '#/components/schemas/Array'
          description: '[low, high]: the range of the predictions.'
        predict:
          $ref: '#/components/schemas/Array'
          description: 'Pairs [row, column] to predict: indices from 0, or the ids of a file of triplets.'
      additionalProperties: false
      examples:
      - kind: matrix_completion
        Y:
        - - 1
          - 2
          - null
        - - 2
          - null
          - 6
        - - 3
          - 6
          - 9
        lambda: 0.1
        predict:
        - - 0
          - 2
        - - 1
          - 1
    MatrixSensingProblem:
      type: object
      description: |-
        Recovers a low-rank matrix from linear measurements of it.

        ½‖y − A·vec(X)‖² + λ‖X‖*, or a form with a constraint
      required:
      - kind
      - A
      - y
      - shape
      properties:
        kind:
          const: matrix_sensing
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The matrix or operator that takes X, as a vector by rows, to y.
        y:
          $ref: '#/components/schemas/Array'
          description: The measurements.
        shape:
          $ref: '#/components/schemas/Array'
          description: The shape [m, n] of X.
        lambda:
          type: number
          description: Minimises ½‖residual‖² + λ‖X‖*. Give one of lambda, lambda_ratio, epsilon, tau and rank.
        lambda_ratio:
          type: number
          description: λ as a share of lambda_max, the least λ at which X is 0.
        epsilon:
          type: number
          description: Minimises ‖X‖* with ‖residual‖ ≤ ε.
        tau:
          type: number
          description: Minimises ½‖residual‖² with ‖X‖* ≤ τ.
        rank:
          type: integer
          description: 'Minimises ½‖residual‖² with at most this rank; with λ too, the factors get that ridge. Not convex: there is no certificate.'
      additionalProperties: false
      examples:
      - kind: matrix_sensing
        A:
        - - 1
          - 0
          - 0
          - 0
        - - 0
          - 1
          - 1
          - 0
        - - 1
          - 1
          - 0
          - 1
        y:
        - 1
        - 4
        - 7
        shape:
        - 2
        - 2
        lambda: 0.1
    BlindDeconvolutionProblem:
      type: object
      description: |-
        Recovers two signals or images from their convolution, given a subspace for each.

        ‖X‖* subject to y = (Bh) ⊛ (Cm) for X = h·mᵀ, or another form of matrix_sensing
      required:
      - kind
      - B
      - C
      - y
      properties:
        kind:
          const: blind_deconvolution
        B:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The basis of the first signal, a column for each entry of h.
        C:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The basis of the second signal, a column for each entry of m.
        y:
          $ref: '#/components/schemas/Array'
          description: The measurements.
        mode:
          enum:
          - circular
          - full
          description: Whether the convolution wraps around, or is linear.
        shape:
          $ref: '#/components/schemas/Array'
          description: The shape of the first signal, for a linear convolution of images.
        lambda:
          type: number
          description: Minimises ½‖residual‖² + λ‖X‖*. Give one of lambda, lambda_ratio, epsilon, tau and rank.
        lambda_ratio:
          type: number
          description: λ as a share of lambda_max, the least λ at which X is 0.
        epsilon:
          type: number
          description: Minimises ‖X‖* with ‖residual‖ ≤ ε.
        tau:
          type: number
          description: Minimises ½‖residual‖² with ‖X‖* ≤ τ.
        rank:
          type: integer
          description: 'Minimises ½‖residual‖² with at most this rank; with λ too, the factors get that ridge. Not convex: there is no certificate.'
      additionalProperties: false
      examples:
      - kind: blind_deconvolution
        B:
        - - 1
          - 0
        - - 0
          - 1
        - - 0
          - 0
        - - 0
          - 0
        - - 0
          - 0
        C:
        - - 2
          - 0
        - - 0
          - 2
        - - 0
          - 0
        - - 1
          - 1
        - - -1
          - -1
        y:
        - 0
        - 14
        - 6
        - 8
        - -4
    CompositeProblem:
      type: object
      description: |-
        A problem of your own: any loss and any penalty or constraint from the catalogue of functions.

        f(Ax − y) + g(x), or Σ fᵢ(Aᵢx − yᵢ) + g(x)
      required:
      - kind
      properties:
        kind:
          const: composite
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The m × n matrix or operator; the identity by default.
        y:
          $ref: '#/components/schemas/Array'
          description: What is taken from Ax before f; 0 by default.
        f:
          description: 'The name of a function, or {"function": name} with its fields.'
        g:
          description: The function of x, or a list of them with a size each; zero by default.
        terms:
          description: 'Further terms to add: a list of {f, A, y}.'
        categorical:
          description: The columns of A, by name or index, whose numbers are categories.
        missing:
          enum:
          - drop
          - mean
          - refuse
          description: Leaves out the rows with a missing cell, or fills those of A, or refuses them. A bare array's default is refuse.
      additionalProperties: false
      examples:
      - kind: composite
        A:
        - - 1
          - 0
        - - 1
          - 1
        - - 1
          - 2
        - - 1
          - 3
        y:
        - 1
        - 2
        - 3
        - 40
        f:
          function: huber
          delta: 0.5
        g:
          function: l1
          weight: 0.1
    TotalVariationProblem:
      type: object
      description: |-
        Denoises, inpaints or deblurs a signal, an image or a volume, keeping its edges.

        ½‖y − Ax‖² + λ·TV(x)
      required:
      - kind
      - y
      - lambda
      properties:
        kind:
          const: total_variation
        y:
          $ref: '#/components/schemas/Array'
          description: The signal or the image; with A, its measurements. Missing entries are filled in.
        lambda:
          type: number
          description: The weight of the variation; for denoising, about the size of the noise.
        norm:
          enum:
          - isotropic
          - anisotropic
          description: Sums the gradient's length at each pixel, or its two parts.
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: A matrix or operator on x, taken by rows; the identity by default.
        shape:
          $ref: '#/components/schemas/Array'
          description: The shape of x, of up to three sides, where neither y nor the operator tells it.
        channel_axis:
          type: integer
          description: The axis of x that holds a pixel's colours, which share one norm.
        nonnegative:
          type: boolean
          description: Requires x ≥ 0. For real data.
      additionalProperties: false
      examples:
      - kind: total_variation
        y:
        - - 0.1
          - 0
          - 1.1
          - 0.9
        - - -0.1
          - 0.2
          - 1
          - 1.2
        - - 0
          - 0.1
          - 0.8
          - 1
        lambda: 0.2
    SimplexLeastSquaresProblem:
      type: object
      description: |-
        The mixture of the columns of A that is nearest y: unmixing, or a synthetic control.

        ½‖y − Ax‖² subject to x ≥ 0 and Σx = 1
      required:
      - kind
      - A
      - y
      properties:
        kind:
          const: simplex_least_squares
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The m × n matrix, dense or sparse, or an operator such as a subsampled DCT.
        y:
          $ref: '#/components/schemas/Array'
          description: The m observations; a matrix is one problem for each column.
      additionalProperties: false
      examples:
      - kind: simplex_least_squares
        A:
        - - 1
          - 0
          - 2
        - - 0
          - 1
          - 2
        - - 1
          - 1
          - 0
        y:
        - 0.5
        - 1
        - 1
    ClassificationProblem:
      type: object
      description: |-
        Classifies samples, such as faces, by which class's training samples explain them.

        Σ‖aⱼ‖|xⱼ| + ‖e‖₁ subject to ‖y − Ax − e‖ ≤ ε, with e = 0 unless robust
      required:
      - kind
      - A
      - labels
      - y
      properties:
        kind:
          const: classification
        A:
          $ref: '#/components/schemas/ArrayOrOperator'
          description: The training samples, one to a column.
        labels:
          $ref: '#/components/schemas/Array'
          description: 'The class of each column of A: numbers or names.'
        y:
          $ref: '#/components/schemas/Array'
          description: The samples to classify, one to a column.
        epsilon:
          type: number
          description: The residual allowed for each sample. Give this, robust, or both.
        robust:
          type: boolean
          description: Also allows sparse errors of any size, such as an occlusion.
      additionalProperties: false
      examples:
      - kind: classification
        A:
        - - 1
          - 1
          - 0
          - 0
        - - 1
          - 2
          - 0
          - 1
        - - 0
          - 0
          - 1
          - 1
        - - 0
          - 0
          - 2
          - 1
        labels:
        - a
        - a
        - b
        - b
        y:
        - - 2
          - 0
        - - 3
          - 1
        - - 0.1
          - 2
        - - 0
          - 3
        epsilon: 0.2
    ConicProblem:
      type: object
      description: |-
        A linear, second-order cone or semidefinite programme in standard form.

        ⟨c, x⟩ subject to Ax = b and x in the cones
      required:
      - kind
      - A
      - b
      - c
      - cones
      properties:
        kind:
          const: conic
        A:
          $ref: '#/components/schemas/Array'
          description: The m × n matrix of the equations, dense or sparse.
        b:
          $ref: '#/components/schemas/Array'
          description: Their right-hand side.
        c:
          $ref: '#/components/schemas/Array'
          description: The cost of each entry of x.
        cones:
          description: 'The cones in the order of x, as {"cone": name, "size": n}; or SDPA''s block sizes.'
      additionalProperties: false
      examples:
      - kind: conic
        A:
        - - 0
          - 1
          - 0
        - - 0
          - 0
          - 1
        b:
        - 3
        - 4
        c:
        - 1
        - 0
        - 0
        cones:
        - cone: second_order
          size: 3
    PredictionProblem:
      type: object
      description: |-
        What a fitted model or a completion says of new rows. Nothing is solved again.

        the mean response at η = Ax + intercept + offset
      required:
      - kind
      - model
      - A
      properties:
        kind:
          const: prediction
        model:
          description: '{"job": id} of a fit or a completion, or the output `model` of one.'
        A:
          $ref: '#/components/schemas/Array'
          description: The new rows, whose columns match by name; for a completion, pairs [row, column].
        type:
          enum:
          - response
          - link
          - class
          description: The mean response, η itself, or the likeliest class.
        at:
          description: 'The point of a path: best (the default), one_standard_error, or an index.'
        offset:
          $ref: '#/components/schemas/Array'
          description: The known part of each new row's linear predictor.
      additionalProperties: false
      examples:
      - kind: prediction
        model: '{"format": "pursuit-model", "version": 1, "regression": {"family": "gaussian", "has_offset": false, "is_named": false, "width": 2, "columns": [], "lambdas": [], "points": [[{"intercept": 1, "indices": [1], "values": [2]}]]}}'
        A:
        - - 1
          - 0
        - - 1
          - 3
  securitySchemes:
    key:
      type: http
      scheme: bearer
      description: A key from the server's `--api-keys` file. A server without one takes anonymous requests.
tags:
- name: jobs
  description: Problems to solve, their progress and their results
- name: arrays
  description: Uploads, which jobs refer to by id
- name: problems
  description: What can be solved
- name: operations
  description: Probes, metrics and this document
