"""Small documents of each format."""

import io
from email.message import EmailMessage

import docx

LOCK = f"/Encrypt << /Filter /Standard /V 1 /R 2 /P -4 /O <{'11' * 32}> /U <{'22' * 32}> >> /ID [<01> <01>]"


SCAN = "q 595 0 0 842 0 0 cm BI /W 1 /H 1 /CS /G /BPC 8 ID x EI Q "  # A picture that fills the page.


def pdf(*pages, trailer="", before="", entries=""):
    """Each page is a text, whose lines are set one below the other. `before` is drawn first."""
    font = "<< /Type /Font /Subtype /Type1 /BaseFont /Helvetica /Encoding /WinAnsiEncoding >>"
    kids = " ".join(f"{3 + 2 * at} 0 R" for at in range(len(pages)))
    objects = ["<< /Type /Catalog /Pages 2 0 R >>", f"<< /Type /Pages /Kids [{kids}] /Count {len(pages)} >>"]
    for text in pages:
        lines = " ".join(f"({line}) Tj T*" for line in text.splitlines())
        stream = f"{before}BT /F 12 Tf 14 TL 50 780 Td {lines} ET"
        page = f"/Contents {len(objects) + 2} 0 R /Resources << /Font << /F {font} >> >>"
        objects.append(f"<< /Type /Page /Parent 2 0 R /MediaBox [0 0 595 842] {entries} {page} >>")
        objects.append(f"<< /Length {len(stream)} >>\nstream\n{stream}\nendstream")
    body, table = "%PDF-1.4\n", f"xref\n0 {len(objects) + 1}\n0000000000 65535 f \n"
    for number, content in enumerate(objects, 1):
        table += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{content}\nendobj\n"
    end = f"trailer\n<< /Size {len(objects) + 1} /Root 1 0 R {trailer} >>\nstartxref\n{len(body)}\n%%EOF\n"
    return (body + table + end).encode("cp1252")


def word(text, edit=lambda document: None):
    document = docx.Document()
    document.add_paragraph(text)
    edit(document)
    document.save(file := io.BytesIO())
    return file.getvalue()


def mail(subject, body, **how):
    message = EmailMessage()
    message["From"], message["Subject"] = "sender@example.org", subject
    message.set_content(body, **how)
    message.add_attachment("not this", filename="attached.txt")
    return message.as_bytes()
