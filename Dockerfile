FROM python:3.11-slim
COPY . /src
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src \
 && rm -r /src \
 && useradd --create-home --uid 10001 wardwave \
 && install -d -o wardwave /etc/wardwave/broker /var/lib/wardwave
USER wardwave
WORKDIR /var/lib/wardwave
ENTRYPOINT ["wardwave"]
