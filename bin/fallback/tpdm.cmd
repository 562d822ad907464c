@"%TPDM_NODE%" -- "%~dp0..\tpdm.cjs" %*
