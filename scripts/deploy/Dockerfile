# An image for agents and their controllers. From the top of the checkout:
#   docker build -f scripts/deploy/Dockerfile -t pipegauge .
# This file has been linted but never built: see docs/fleet.md.
FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG RELEASE=devel
RUN CGO_ENABLED=0 go build -trimpath -buildvcs=false \
    -ldflags "-s -w -X github.com/pipegauge/pipegauge/internal/version.release=${RELEASE}" \
    -o /pipegauge ./cmd/pipegauge

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /pipegauge /pipegauge
USER 65532:65532
ENTRYPOINT ["/pipegauge"]
CMD ["agent"]
