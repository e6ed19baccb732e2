# Holds the static binary and nothing else. "make image" builds it from bin/.
FROM scratch
COPY shoal /shoal
USER 65534:65534
ENTRYPOINT ["/shoal"]
