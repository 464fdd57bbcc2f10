FROM python:3.11-slim AS build
# Extras, separated by commas: postgres, dask, images. The default models need none.
ARG EXTRAS=postgres,dask
COPY . /src
# With uv, `images` gets torch's build for the processor, and no CUDA packages.
RUN pip install --no-cache-dir uv && python -m venv /opt/land \
    && uv pip install --no-cache --compile-bytecode --torch-backend cpu --python /opt/land "/src${EXTRAS:+[$EXTRAS]}"
# What LAND never loads: the libraries' own tests, Arrow's C++ headers, its optional network services (which it
# does without), and a second copy of ONNX Runtime for programs in C.
RUN cd /opt/land/lib/python*/site-packages \
    && find h5py matplotlib numba numpy pyarrow scipy sklearn -type d -name tests -prune -exec rm -r {} + \
    && rm -rf pyarrow/include pyarrow/*flight*.so* pyarrow/*azure*.so* pyarrow/*gcs*.so* pyarrow/*s3*.so* \
        onnxruntime/capi/libonnxruntime.so* \
    && /opt/land/bin/python -c "import onnxruntime, pyarrow.csv, pyarrow.dataset, pyarrow.feather, pyarrow.parquet"

FROM python:3.11-slim
COPY --from=build /opt/land /opt/land
# A new named volume takes the mode of /data, so that `--user` may be any ID.
RUN useradd --uid 1000 --no-create-home --home-dir /tmp land && install -d -m 1777 /data

# Models and numba's compiled code go in the volume. There any user ID can write them, they outlast the
# container, and Dask's workers find them.
ENV PATH=/opt/land/bin:$PATH \
    HOME=/tmp \
    HF_HOME=/data/models \
    NUMBA_CACHE_DIR=/data/numba \
    PYTHONUNBUFFERED=1 \
    LAND_HOST=0.0.0.0 \
    LAND_PORT=8000 \
    LAND_DATA_DIR=/data

USER 1000
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=30s --timeout=10s --start-period=30s \
    CMD ["python", "-P", "-c", "import http.client, os, sys; c = http.client.HTTPConnection('127.0.0.1', int(os.environ['LAND_PORT']), timeout=8); c.request('GET', '/healthz'); sys.exit(c.getresponse().status != 200)"]
CMD ["land", "serve"]
