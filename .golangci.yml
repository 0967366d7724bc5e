version: "2"

run:
  build-tags: [manual]

linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - errorlint
    - exhaustive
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
    exhaustive:
      # A switch names every member of its enum, or says with a default that it need not.
      default-signifies-exhaustive: true
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      # Each rule lists the packages of ours that its own may import; $ leaves out those below a package.
      # scripts/layers_test.go holds that every package has one.
      rules:
        # Packages that import nothing of ours.
        leaves:
          list-mode: lax
          files:
            - "${base-path}/workload/**"
            - "${base-path}/internal/assets/**"
            - "${base-path}/internal/atomicfile/**"
            - "${base-path}/internal/human/**"
            - "${base-path}/internal/route/**"
            - "${base-path}/internal/stats/**"
            - "${base-path}/internal/textfile/**"
            - "${base-path}/internal/units/**"
            - "${base-path}/internal/version/**"
            - "${base-path}/internal/study/model/**"
            - "!$test"
          deny: &ours
            - pkg: github.com/pipegauge/pipegauge
              desc: its layer may not import that; see docs/architecture.md
        # Formats and servers.
        report:
          list-mode: lax
          files: ["${base-path}/report/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/internal/assets
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/stats
          deny: *ours
        gate:
          list-mode: lax
          files: ["${base-path}/internal/gate/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/units
            - github.com/pipegauge/pipegauge/report
          deny: *ours
        proto:
          list-mode: lax
          files: ["${base-path}/internal/proto/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/proto
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        drivers:
          list-mode: lax
          files: ["${base-path}/drivers/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers
            - github.com/pipegauge/pipegauge/internal/proto
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        family:
          list-mode: lax
          files: ["${base-path}/internal/family/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/family
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/proto
            - github.com/pipegauge/pipegauge/internal/route
            - github.com/pipegauge/pipegauge/report
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        target:
          list-mode: lax
          files: ["${base-path}/internal/target/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/family$
            - github.com/pipegauge/pipegauge/internal/family/known
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/proto$
            - github.com/pipegauge/pipegauge/internal/route
            - github.com/pipegauge/pipegauge/report
          deny: *ours
        allow:
          list-mode: lax
          files: ["${base-path}/internal/allow/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/internal/target
          deny: *ours
        cmdfile:
          list-mode: lax
          files: ["${base-path}/internal/cmdfile/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/family$
            - github.com/pipegauge/pipegauge/internal/family/known
            - github.com/pipegauge/pipegauge/internal/proto
            - github.com/pipegauge/pipegauge/internal/textfile
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        builtin:
          list-mode: lax
          files: ["${base-path}/internal/builtin/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/builtin
            - github.com/pipegauge/pipegauge/internal/cmdfile
            - github.com/pipegauge/pipegauge/internal/proto
          deny: *ours
        # What sends load.
        engine:
          list-mode: lax
          files: ["${base-path}/internal/engine/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/family$
            - github.com/pipegauge/pipegauge/internal/proto$
            - github.com/pipegauge/pipegauge/internal/target
            - github.com/pipegauge/pipegauge/report
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        loader:
          list-mode: lax
          files: ["${base-path}/internal/loader/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/cmdfile
            - github.com/pipegauge/pipegauge/internal/family$
            - github.com/pipegauge/pipegauge/internal/proto
            - github.com/pipegauge/pipegauge/internal/route
            - github.com/pipegauge/pipegauge/internal/target
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        plan:
          list-mode: lax
          files: ["${base-path}/internal/plan/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/cmdfile
            - github.com/pipegauge/pipegauge/internal/family$
            - github.com/pipegauge/pipegauge/internal/family/known
            - github.com/pipegauge/pipegauge/internal/gate
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/target
            - github.com/pipegauge/pipegauge/internal/textfile
            - github.com/pipegauge/pipegauge/internal/units
            - github.com/pipegauge/pipegauge/report
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        lru:
          list-mode: lax
          files: ["${base-path}/internal/lru/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        compat:
          list-mode: lax
          files: ["${base-path}/internal/compat/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/atomicfile
            - github.com/pipegauge/pipegauge/internal/cmdfile
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/plan
            - github.com/pipegauge/pipegauge/report
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        profile:
          list-mode: lax
          files: ["${base-path}/internal/profile/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/internal/family$
            - github.com/pipegauge/pipegauge/internal/family/known
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/plan
            - github.com/pipegauge/pipegauge/internal/target
            - github.com/pipegauge/pipegauge/internal/textfile
          deny: *ours
        replay:
          list-mode: lax
          files: ["${base-path}/internal/replay/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/cmdfile
            - github.com/pipegauge/pipegauge/internal/family$
            - github.com/pipegauge/pipegauge/internal/family/known
            - github.com/pipegauge/pipegauge/internal/lru
            - github.com/pipegauge/pipegauge/internal/plan
            - github.com/pipegauge/pipegauge/internal/proto
            - github.com/pipegauge/pipegauge/internal/route
            - github.com/pipegauge/pipegauge/internal/textfile
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        warn:
          list-mode: lax
          files: ["${base-path}/internal/study/warn/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/gate
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/stats
            - github.com/pipegauge/pipegauge/report
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        study:
          list-mode: lax
          files: ["${base-path}/internal/study/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/builtin$
            - github.com/pipegauge/pipegauge/internal/engine
            - github.com/pipegauge/pipegauge/internal/family$
            - github.com/pipegauge/pipegauge/internal/family/known
            - github.com/pipegauge/pipegauge/internal/gate
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/lru
            - github.com/pipegauge/pipegauge/internal/plan
            - github.com/pipegauge/pipegauge/internal/replay
            - github.com/pipegauge/pipegauge/internal/stats
            - github.com/pipegauge/pipegauge/internal/study
            - github.com/pipegauge/pipegauge/internal/target
            - github.com/pipegauge/pipegauge/internal/units
            - github.com/pipegauge/pipegauge/internal/version
            - github.com/pipegauge/pipegauge/report
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        # Front ends. They reach servers only through a study.
        library:
          list-mode: lax
          files: ["${base-path}/*.go", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/drivers
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/plan
            - github.com/pipegauge/pipegauge/internal/study$
            - github.com/pipegauge/pipegauge/report
          deny: *ours
        fleet:
          list-mode: lax
          files: ["${base-path}/internal/fleet/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/plan
            - github.com/pipegauge/pipegauge/internal/study$
            - github.com/pipegauge/pipegauge/internal/version
            - github.com/pipegauge/pipegauge/report
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        service:
          list-mode: lax
          files: ["${base-path}/internal/service/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/dashboards/metrics
            - github.com/pipegauge/pipegauge/drivers$
            - github.com/pipegauge/pipegauge/internal/allow
            - github.com/pipegauge/pipegauge/internal/assets
            - github.com/pipegauge/pipegauge/internal/atomicfile
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/plan
            - github.com/pipegauge/pipegauge/internal/study$
            - github.com/pipegauge/pipegauge/internal/units
            - github.com/pipegauge/pipegauge/internal/version
            - github.com/pipegauge/pipegauge/report
          deny: *ours
        dashboards:
          list-mode: lax
          files: ["${base-path}/dashboards/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/dashboards
            - github.com/pipegauge/pipegauge/drivers
            - github.com/pipegauge/pipegauge/internal/atomicfile
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/internal/plan
            - github.com/pipegauge/pipegauge/internal/study$
            - github.com/pipegauge/pipegauge/internal/units
            - github.com/pipegauge/pipegauge/internal/version
            - github.com/pipegauge/pipegauge/report
            - github.com/pipegauge/pipegauge/workload
          deny: *ours
        paint:
          list-mode: lax
          files: ["${base-path}/dashboards/internal/paint/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/internal/human
            - github.com/pipegauge/pipegauge/report
          deny: *ours
        # Test support.
        testserver:
          list-mode: lax
          files: ["${base-path}/internal/testserver/**", "${base-path}/internal/e2e/**", "!$test"]
          allow:
            - github.com/pipegauge/pipegauge/internal/proto
            - github.com/pipegauge/pipegauge/internal/testserver
          deny: *ours
        # For all.
        screen:
          list-mode: lax
          files: ["$all", "!${base-path}/dashboards/dash/**", "!${base-path}/dashboards/internal/paint/**", "!$test"]
          deny:
            - pkg: github.com/gdamore/tcell
              desc: only the dashboard's view draws on a terminal
            - pkg: github.com/rivo/tview
              desc: only the dashboard's view draws on a terminal
            - pkg: github.com/pipegauge/pipegauge/dashboards/internal/paint
              desc: only the dashboard's view draws on a terminal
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
