version: "2"

run:
  build-tags: [manual]

linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - misspell
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    errcheck:
      # A command's messages to its terminal have nowhere else to go.
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        workload:
          list-mode: lax
          files: ["${base-path}/workload/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/workload
          deny:
            - pkg: github.com/pipegauge/pipegauge
              desc: workload imports no other package of ours
        report:
          list-mode: lax
          files: ["${base-path}/report/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/report
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/stats
          deny:
            - pkg: github.com/pipegauge/pipegauge
              desc: report imports only internal/human and internal/stats of ours
        drivers:
          list-mode: lax
          files: ["${base-path}/drivers/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers
            - github.com/pipegauge/pipegauge/workload
          deny:
            - pkg: github.com/pipegauge/pipegauge
              desc: drivers import only workload
        engine:
          list-mode: lax
          files: ["${base-path}/internal/engine/**", "!$test"]
          deny:
            - pkg: github.com/pipegauge/pipegauge/dashboards
              desc: the engine is below everything that starts or shows a run
            - pkg: github.com/pipegauge/pipegauge/internal/fleet
              desc: the engine is below everything that starts or shows a run
            - pkg: github.com/pipegauge/pipegauge/internal/service
              desc: the engine is below everything that starts or shows a run
            - pkg: github.com/pipegauge/pipegauge/internal/study
              desc: the engine is below everything that starts or shows a run
        cmd:
          list-mode: lax
          files: ["$all", "!${base-path}/cmd/**", "!${base-path}/scripts/**", "!$test"]
          deny:
            - pkg: github.com/pipegauge/pipegauge/cmd
              desc: only a main package imports cmd
        product:
          list-mode: lax
          files: ["$all", "!**/*test/**", "!${base-path}/scripts/**", "!$test"]
          deny:
            - pkg: github.com/pipegauge/pipegauge/internal/testserver
              desc: it is for tests
            - pkg: github.com/nats-io/nats-server
              desc: the broker stays out of the binary
  exclusions:
    presets: [std-error-handling]

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/pipegauge/pipegauge]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
