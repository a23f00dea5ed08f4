FROM python:3.12-slim

COPY . /source
RUN pip install --no-cache-dir /source && rm -rf /source
RUN useradd --create-home --uid 10001 solvent

USER solvent
WORKDIR /home/solvent
ENV STREAMLIT_SERVER_HEADLESS=true
EXPOSE 8501
HEALTHCHECK --interval=30s --timeout=5s --start-period=30s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8501/_stcore/health', timeout=4)"]
CMD ["emcore", "--host", "0.0.0.0", "--port", "8501"]
