# Build both images from the repository's root, after "make build":
#
#   docker build -f configs/competition-2022/Dockerfile --build-arg ROLE=leader -t shoal:leader .
#   docker build -f configs/competition-2022/Dockerfile --build-arg ROLE=worker -t shoal:worker .
ARG ROLE=leader
FROM satcomp-infrastructure:${ROLE}
COPY --chown=ecs-user bin/shoal configs/competition-2022/solver configs/competition-2022/worker configs/competition-2022/cleanup /competition/
