# Two ways to the same image. Target "prebuilt" takes bin/iqloop from the host
# and needs no other image. It comes first, so that a builder which runs the
# stages in order never reaches for Go's image.
FROM scratch AS prebuilt
# The pattern and the licence let this stage pass when there is no binary.
COPY LICENSE bin*/iqloop* /
USER 65534
ENTRYPOINT ["/iqloop"]

FROM golang:1.26 AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
RUN CGO_ENABLED=0 go build -tags static -trimpath -o /iqloop ./cmd/iqloop

FROM scratch AS source
COPY --from=build /iqloop /src/LICENSE /
USER 65534
ENTRYPOINT ["/iqloop"]
